// The panel for a picked place: value, interval, class probabilities, and the sites behind them.

import { go } from "./address.js";
import { bounded, element, folded, linkButton, number, quiet, table } from "./dom.js";
import { latLngOf } from "./map.js";
import { ask, withQuery } from "./server.js";
import { sitesOf } from "./sites.js";

const LEAST_SHOWN_PROBABILITY = 0.005;
const percent = (share) => (share > 0.995 ? ">99%" : `${Math.round(100 * share)}%`);
const distance = (metres) => (metres < 1000 ? `${metres.toFixed(0)} m` : `${number(metres / 1000)} km`);

function reading(title, { text, interval }) {
  return [
    element("h3", {}, title),
    element("p", { className: "reading" }, text),
    interval && element("p", { className: "interval" }, `90% interval: ${interval}`),
  ];
}

function odds(scheme) {
  const likely = Object.entries(scheme.probabilities ?? {}).filter(([, share]) => share >= LEAST_SHOWN_PROBABILITY);
  const row = ([name, share]) => [
    element("span", {}, name),
    element("span", { className: "bar", style: { width: `${100 * share}%` } }),
    element("span", { className: "number" }, percent(share)),
  ];
  return [
    element("h3", {}, `${scheme.title} class ${scheme.class}`),
    element("div", { className: "odds" }, likely.map(row)),
    scheme.note && quiet(scheme.note),
  ];
}

export async function pointContent(view) {
  const { version, band, at: [lon, lat], scale, layer, comparison } = view;
  const point = await ask(withQuery(`${version.data}point/`, { lon, lat, scale, layer }));
  if (!point.readings.estimate) return [element("p", {}, `${version.title} has no value here.`)];
  const named = new Set([band, version.bands[0]]);
  const [main, ...otherCodes] = Object.values(point.classes);
  const earlier = comparison && (await ask(withQuery(`${comparison.data}point/`, { lon, lat, scale })));
  const hasProfile = version.inputs && version.depths.length;
  return [
    [...named].map(({ name, description }) => reading(description, point.readings[name])),
    point.support && element("p", { className: point.support.grade ? "warning" : "interval" }, point.support.text),
    earlier && element("p", {}, `In ${comparison.title}: ${earlier.readings.estimate?.text ?? "no value"}`),
    layer && element("p", {}, `${layer}: ${point.unit}`),
    main && odds(main),
    hasProfile && element("img", { src: withQuery(`${version.api}profile.png`, { lon, lat }), alt: "Vs with depth at this place" }),
    version.inputs && !version.depths.length && element("div", { id: "weights" }, quiet("Weighing the boreholes…")),
    element("div", { className: "more" }, main && folded("Other building codes", otherCodes.map(odds)), folded("Every band", table(point.bands))),
  ];
}

/** Comes later than the rest: the server may have to fit the model again. */
export async function weightsContent({ version, at, scale }) {
  const [lon, lat] = at;
  const [weights, sites] = await Promise.all([ask(withQuery(`${version.data}weights/`, { lon, lat, scale })), sitesOf(version)]);
  const rows = [];
  const lines = [];
  for (const site of weights.sites) {
    const latlng = latLngOf([site.longitude, site.latitude]);
    // Among several datasets a site is called DATASET/NAME.
    const { id } = sites
      .filter(({ name }) => site.site.includes(name))
      .sort((a, b) => a.latlng.distanceTo(latlng) - b.latlng.distanceTo(latlng))[0] ?? {};
    const name = id ? linkButton(site.site, () => go({ site: id, at: "" })) : site.site;
    rows.push([name, distance(site.distance_m), bounded(site.value, site.bound), site.weight.toFixed(2)]);
    const style = { color: "#d55e00", weight: 1 + 6 * Math.min(1, Math.abs(site.weight)), interactive: false };
    lines.push(L.polyline([latLngOf(weights.centre), latlng], { ...style, dashArray: site.weight < 0 ? "4" : null }));
  }
  const header = ["Site", "Distance", version.summary.units, "Weight"];
  return { lines, content: table({ title: "The boreholes that made it", header, rows, note: weights.note }) };
}
