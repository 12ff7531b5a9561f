// The panel for a site: its values, its profile, and the versions that used it.

import { addressWith } from "./address.js";
import { bounded, element, quiet, table, warning } from "./dom.js";

function usage({ map, version, published, use, value, bound, units }) {
  const href = addressWith({ map, version, band: "", against: "", layer: "" });
  return [
    [element("a", { href }, `${map}@${version}`), published && " (published)"],
    use,
    value === null ? "–" : `${bounded(value, bound)} ${units}`,
  ];
}

export function siteContent(site) {
  return [
    quiet(site.dataset && `Dataset ${site.dataset}`),
    warning(site.note),
    table(site.table),
    site.plots.map(({ url, title }) => element("img", { src: url, alt: title })),
    site.page && element("p", {}, element("a", { href: site.page }, "The whole record and its history")),
    site.versions.length &&
      table({ title: "Versions that used it", header: ["Version", "Use", "Value"], labels: 2, rows: site.versions.map(usage) }),
  ];
}
