// The choices about public access, and the warning that restricted data call for.

import { byId } from "../../geodb/dom.js";

const isPublic = byId("id_public");
const showOptions = () => (byId("public-options").hidden = !isPublic.checked);

export function showRestricted(names = []) {
  byId("restricted").hidden = !names.length;
  byId("restricted-names").textContent = names.join(", ");
  isPublic.disabled = names.length > 0 && !byId("access").dataset.mayOpen;
  if (isPublic.disabled) isPublic.checked = false;
  showOptions();
}

isPublic.addEventListener("change", showOptions);
