// Keeps unsaved entries for a return by Back, together with the revision that they were made on.
// A browser's own restoring would put old entries beside a new revision, and so hide a conflict.

import { byId } from "../../geodb/dom.js";

const inputs = ["id_text", "id_revision", "id_public", "id_published_only", "id_sigma"].map(byId);
const propertyOf = (input) => (input.type === "checkbox" ? "checked" : "value");

// What has been sent is no draft: after Back it would conflict with its own save.
let isSent = false;

export function keepDraft() {
  if (!isSent) history.replaceState({ draft: inputs.map((input) => input[propertyOf(input)]) }, "");
}

/** Whether there was one. */
export function restoreDraft() {
  const draft = performance.getEntriesByType("navigation")[0]?.type === "back_forward" && history.state?.draft;
  if (draft) inputs.forEach((input, index) => (input[propertyOf(input)] = draft[index]));
  else history.replaceState(null, "");
  return Boolean(draft);
}

const { form } = inputs[0];
form.addEventListener("change", keepDraft);
form.addEventListener("input", () => (isSent = false));
form.addEventListener("submit", () => {
  isSent = true;
  history.replaceState(null, "");
});
