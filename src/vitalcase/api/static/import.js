// Importing cases into a library.

import { upload } from "./api.js";
import { attempt, byId, go } from "./dom.js";

const form = byId("import");
const bar = form.querySelector("progress");

async function send() {
  const { library, export: exported, folder, whole, study } = form.elements;
  if (!exported.files.length === !folder.files.length) throw new Error("Choose either an exported library or a study's folder.");
  const url = `/api/v1/libraries/${encodeURIComponent(library.value.trim())}/imports`;
  const options = { study: study.value, window_s: whole.checked ? null : "auto" };
  bar.hidden = false;
  await upload(url, [...exported.files, ...folder.files], options, (share) => (bar.value = share)).finally(() => (bar.hidden = true));
  go(null, "The import has begun. You can close this tab.");
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  attempt(form, send);
});
