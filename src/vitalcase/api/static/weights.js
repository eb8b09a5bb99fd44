// Editing weights. They can be saved only once their accuracy has been seen.

import { call } from "./api.js";
import { attempt, byId, go } from "./dom.js";

const form = byId("weights");
const { url } = form.dataset;
const seen = JSON.parse(form.dataset.seen);
const inputs = [...form.elements].filter((field) => field.type === "number");
const overrides = () => Object.fromEntries(inputs.filter((field) => field.value).map((field) => [field.name, field.value / 100]));
const percent = (share) => `${(100 * share).toFixed(1)}%`;

const ACTIONS = {
  async try() {
    const tried = overrides();
    byId("trial").textContent = "Holding out each person in turn…";
    const { current, proposed } = await call("POST", `${url}/trial`, { overrides: tried }).finally(() => (byId("trial").textContent = ""));
    byId("trial").textContent =
      proposed === null
        ? "There are too few people or labels in this library to measure accuracy."
        : `Balanced accuracy on held-out people: ${percent(proposed)} with these weights, ${percent(current)} with the saved ones.`;
    byId("save").disabled = JSON.stringify(tried) !== JSON.stringify(overrides());
  },
  async save() {
    await call("PUT", url, { overrides: overrides(), seen });
    go(null, "The weights are saved.");
  },
  async reset() {
    await call("PUT", url, { overrides: {}, seen });
    go(null, "The learned weights are back.");
  },
};

form.addEventListener("submit", (event) => {
  event.preventDefault();
  attempt(form, ACTIONS[event.submitter.value]);
});
for (const field of inputs) field.addEventListener("input", () => (byId("save").disabled = true));
