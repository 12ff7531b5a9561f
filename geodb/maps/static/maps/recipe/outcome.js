// What the server says about the recipe: faults, cost, and the preview.

import { byId, element, fill } from "../../geodb/dom.js";

const { dataset } = byId("recipe");
const list = (className, lines, itemClass = "") =>
  lines.length && element("ul", { className }, lines.map((line) => element("li", { className: itemClass }, line)));

async function post(url) {
  const { csrfmiddlewaretoken } = byId("id_text").form.elements;
  const body = new URLSearchParams({ text: byId("id_text").value, map: dataset.map, csrfmiddlewaretoken: csrfmiddlewaretoken.value });
  const response = await fetch(url, { method: "POST", body }).catch(() => null);
  if (response?.ok && !response.redirected) return response.json();
  return { refusal: response?.redirected ? "You are signed out. Sign in again in another tab." : "The server gave no answer." };
}

export const review = () => post(dataset.review);

/** Each fault goes beside its key, or the nearest section around it, and into the summary. */
export function showReview({ refusal, faults = [["", refusal]], cost, excesses = [] }, isUntouched) {
  document.querySelectorAll("#controls .faults").forEach((place) => place.replaceChildren());
  if (isUntouched && faults.length) return fill(byId("verdict"), element("p", {}, "Give the map a name and its datasets. The defaults do the rest."));
  for (const [path, cause] of faults) {
    const steps = path.split(".");
    const place = steps.map((_, i) => byId(`${steps.slice(0, steps.length - i).join(".")}-faults`)).find(Boolean);
    place?.append(element("p", {}, place.id === `${path}-faults` ? cause : `${path}: ${cause}`));
    place?.closest("details")?.setAttribute("open", "");
  }
  byId("id_text").form.elements._run.disabled = excesses.length > 0;
  const lines = [...faults.map((fault) => fault.filter(Boolean).join(": ")), ...excesses];
  fill(byId("verdict"), cost && element("p", { className: "cost" }, cost), list("errorlist", lines));
}

export function offerPreview() {
  const button = byId("preview-button");
  button.onclick = async () => {
    if (button.ariaBusy === "true") return;
    const text = byId("id_text").value;
    button.ariaBusy = "true";
    byId("preview").className = "";
    fill(byId("preview"), element("p", {}, "Fitting the model…"));
    const { refusal, picture, rows, warnings } = await post(dataset.preview);
    const row = ([name, value]) => element("tr", {}, element("th", {}, name), element("td", {}, value));
    fill(byId("preview"), refusal ? list("errorlist", [refusal]) : [
      element("img", { src: picture, alt: "The fitted variogram, and the sites within the grid" }),
      element("table", {}, rows.map(row)),
      list("messagelist inline", warnings, "warning"),
    ]);
    button.ariaBusy = "false";
    if (text !== byId("id_text").value) outdatePreview();
  };
}

export function outdatePreview() {
  if (byId("preview").hasChildNodes()) byId("preview").className = "outdated";
}
