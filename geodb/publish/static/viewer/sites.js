// The sites, in the colours of the band's own scale.

import { bounded, element } from "./dom.js";
import { colourOf } from "./legend.js";
import { map } from "./map.js";
import { part } from "./part.js";
import { askOnce } from "./server.js";

// More would hide the map that they made, and make panning slow.
const MOST_DRAWN = 4000;
const REACH_PIXELS = matchMedia("(pointer: coarse)").matches ? 14 : 8;
const group = L.layerGroup().addTo(map);
const crowded = L.control({ position: "topright" });
crowded.onAdd = () => element("span", { className: "badge" }, "Zoom in to see every site");
let all = [];
let drawn = [];
let look;

export async function sitesOf(version) {
  if (!version.inputs) return [];
  const columns = await askOnce(`${version.data}sites/`);
  return columns.site_id.map((id, row) => ({
    id,
    name: columns.site[row],
    value: columns.value[row],
    bound: columns.bound[row],
    use: columns.use[row],
    latlng: L.latLng(columns.latitude[row], columns.longitude[row]),
  }));
}

/** The drawn site under the pointer, if any. */
export function siteNear(latlng) {
  const point = map.project(latlng);
  const near = drawn
    .map((site) => ({ site, pixels: map.project(site.latlng).distanceTo(point) }))
    .filter(({ pixels }) => pixels <= REACH_PIXELS);
  return near.sort((a, b) => a.pixels - b.pixels)[0]?.site;
}

function draw() {
  const bounds = map.getBounds();
  const wanted = all.length > MOST_DRAWN ? all.filter(({ latlng }) => bounds.contains(latlng)) : all;
  const step = Math.ceil(wanted.length / MOST_DRAWN);
  drawn = wanted.filter((_, row) => row % step === 0);
  if (step > 1) crowded.addTo(map);
  else crowded.remove();
  map.getContainer().ariaLabel = drawn.length ? `Map with ${drawn.length} sites` : "Map";
  group.clearLayers();
  const radius = drawn.length > 1000 ? 3 : drawn.length > 150 ? 4.5 : 6;
  for (const { name, value, bound, latlng, use } of drawn) {
    const isColoured = look.legend && value !== null;
    const style = isColoured
      ? { radius, fillColor: colourOf(look.legend, value), color: bound ? "#111" : "#fff", weight: radius / 4, dashArray: bound ? "2 3" : null }
      : { radius: radius * 0.6, fillColor: "#111", color: "#fff", weight: 1 };
    const text = [name, isColoured && `${bounded(value, bound)} ${look.units}`, use !== "used" && use];
    L.circleMarker(latlng, { ...style, fillOpacity: 1 })
      .bindTooltip(() => element("span", {}, text.filter(Boolean).join(" · ")))
      .addTo(group);
  }
}

map.on("moveend", () => all.length > MOST_DRAWN && draw());

export const raiseSites = () => group.invoke("bringToFront");

export const showSites = part(
  (view) => [view.band.tiles, view.hasSites, view.comparison?.title, view.isRatio],
  async (view, ready) => {
    all = view.hasSites ? await ready(sitesOf(view.version)) : [];
    look = { legend: view.band.colours_sites && !view.isRatio && view.legend, units: view.band.units };
    draw();
  },
);
