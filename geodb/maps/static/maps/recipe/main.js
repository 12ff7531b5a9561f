// Keeps the form and the recipe's text in step. The text is what is saved.

import { byId, fill } from "../../geodb/dom.js";
import { showRestricted } from "./access.js";
import { keepDraft, restoreDraft } from "./draft.js";
import { offerPreview, outdatePreview, review, showReview } from "./outcome.js";
import { Place } from "./place.js";
import { fields } from "./sections.js";
import { toToml } from "./toml.js";

const PAUSE_MS = 350;
const layout = JSON.parse(byId("recipe-layout").textContent);
const [text, controls] = [byId("id_text"), byId("controls")];
let recipe = {};
let timer;

const root = new Place("", () => recipe, (changed = {}) => {
  const order = layout.fields.map(({ key }) => key);
  recipe = Object.fromEntries(Object.entries(changed).sort(([a], [b]) => order.indexOf(a) - order.indexOf(b)));
  text.value = toToml(recipe);
  checkSoon(false);
});

async function check(fromText, isUntouched = false) {
  const asked = text.value;
  const answer = await review();
  if (asked !== text.value) return;
  if (fromText && answer.document) {
    recipe = answer.document;
    fill(controls, fields(layout, root));
    controls.inert = false;
  }
  if (!answer.refusal) showRestricted(answer.restricted);
  showReview(answer, isUntouched);
}

function checkSoon(fromText) {
  outdatePreview();
  clearTimeout(timer);
  timer = setTimeout(() => {
    keepDraft();
    check(fromText);
  }, PAUSE_MS);
}

text.oninput = () => {
  controls.inert = true; // until the text has been read, a change in the form would overwrite it
  checkSoon(true);
};
// Enter in a field must not start a run.
controls.onkeydown = (event) => event.key === "Enter" && event.target.matches("input") && event.preventDefault();
offerPreview();
const isNew = !restoreDraft() && !byId("recipe").dataset.map && !byId("verdict").hasChildNodes();
byId("id_public").blur(); // the admin focuses the first input, which this is until the form is drawn
await check(true, isNew);
if (isNew && document.activeElement === document.body) byId("name")?.focus();
