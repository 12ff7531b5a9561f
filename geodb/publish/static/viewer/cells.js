// The band's tiles; in a comparison, both versions' or their ratio's.

import { element, notify } from "./dom.js";
import { MAX_ZOOM, map } from "./map.js";
import { part } from "./part.js";
import { withQuery } from "./server.js";
import { swipeBetween } from "./swipe.js";

// The old tiles stay until the new ones are in, so that the depth slider does not flicker.
const LINGER_MS = 1500;
const SLOW_MS = 400;
const waiting = L.control({ position: "topright" });
waiting.onAdd = () => element("span", { className: "badge waiting" }, "Loading the map…");
let layers = [];
let slow;

/** A tile that is not in yet looks like ground without a value. */
function showProgress() {
  clearTimeout(slow);
  if (layers.some((layer) => layer.isLoading())) slow = setTimeout(() => waiting.addTo(map), SLOW_MS);
  else waiting.remove();
}

function tiles(template, query, options = {}) {
  const layer = L.tileLayer(withQuery(template, query), { maxZoom: MAX_ZOOM, className: "cells", zIndex: 1, ...options });
  layer.on("loading load", showProgress);
  layer.on("tileerror", () => layers.includes(layer) && notify("Part of the map did not load. Reload the page."));
  return layer.addTo(map);
}

function layersFor({ version, band, legend, scale, comparison, isRatio }) {
  const [west, south, east, north] = version.bounds;
  const attribution = element("span", {}, version.credits.join("; ")).innerHTML;
  const own = { attribution, bounds: L.latLngBounds([south, west], [north, east]).pad(0.01) };
  if (!comparison) return [tiles(band.tiles, { scale }, own)];
  if (isRatio) {
    const query = { scale, against: comparison.title, reach: comparison.change.legend.max };
    return [tiles(`${version.data}comparison/{z}/{x}/{y}.png`, query, own)];
  }
  const query = { scale, min: legend.min, max: legend.max };
  return [tiles(comparison.bands[band.name].tiles, query), tiles(band.tiles, query, own)];
}

const showTiles = part(
  (view) => [view.band.tiles, view.scale, view.comparison?.title, view.isRatio],
  (view) => {
    const old = layers;
    const removeOld = () => old.forEach((layer) => layer.remove());
    layers = layersFor(view);
    showProgress();
    layers.at(-1).once("load", () => setTimeout(removeOld, 200));
    setTimeout(removeOld, LINGER_MS);
    swipeBetween(layers.length === 2 ? layers : [], view.comparison?.title, view.version.title);
  },
);

let hatching;

const showHatching = part(
  (view) => [view.version.title, view.scale, view.hasHatching],
  ({ version, scale, hasHatching }) => {
    hatching?.remove();
    const [west, south, east, north] = version.bounds;
    const options = { maxZoom: MAX_ZOOM, className: "hatching", zIndex: 2, bounds: L.latLngBounds([south, west], [north, east]).pad(0.01) };
    hatching = hasHatching ? L.tileLayer(withQuery(`${version.data}hatching/{z}/{x}/{y}.png`, { scale }), options).addTo(map) : null;
  },
);

export function showCells(view) {
  showHatching(view);
  showTiles(view);
  layers.forEach((layer) => layer.setOpacity(view.opacity / 100));
}
