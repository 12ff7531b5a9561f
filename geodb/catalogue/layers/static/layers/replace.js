// Asks before a layer that maps use is replaced.

import { byId } from "../geodb/dom.js";

const inUse = new Map(Object.entries(JSON.parse(byId("layers-in-use").textContent)));
const [name, agree] = [byId("id_name"), byId("id_replace")];

function ask() {
  const layer = inUse.get(name.value.trim());
  byId("replacing").hidden = !layer;
  byId("dependents").textContent = layer?.maps;
  Object.assign(agree, { required: Boolean(layer), checked: false, value: layer?.revision ?? "" });
}

name.addEventListener("input", ask);
addEventListener("pageshow", ask);
ask();
