// The panel that says what changed between two versions, and marks the sites that did.

import { go } from "./address.js";
import { byId, fill, heading, quiet, table } from "./dom.js";
import { latLngOf, map, pin } from "./map.js";
import { part } from "./part.js";

const SIGNS = { added: "+", removed: "−", edited: "Δ" };
const MOST_MARKED = 300;
const marks = L.layerGroup().addTo(map);

export const showChanges = part(
  (view) => [view.version.title, view.comparison?.title, view.scale, view.hasSites],
  ({ comparison, hasSites }) => {
    marks.clearLayers();
    byId("changes").hidden = !comparison;
    if (!comparison) return;
    const marked = hasSites && comparison.sites.length <= MOST_MARKED ? comparison.sites : [];
    for (const { longitude, latitude, kind } of marked) {
      pin(latLngOf([longitude, latitude]), SIGNS[kind], kind).addTo(marks);
    }
    fill(
      byId("changes"),
      heading(comparison.heading, () => go({ against: "", compare: "", swipe: "" })),
      quiet(marked.length && "On the map: + added, − removed, Δ edited."),
      comparison.tables.map(table),
    );
  },
);
