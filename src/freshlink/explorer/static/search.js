// The recommendation: a goal and limits go in, and the best scheme and settings come out.

import { byId, make, setChildren, setList, setMessage, setOptions, setView } from "./dom.js";
import { Downloads } from "./downloads.js";
import { blame, Field } from "./field.js";
import { Line } from "./server.js";
import { Status } from "./status.js";

export class Search {
  #line = new Line();
  #status = new Status("search", () => this.#cancel());
  #downloads = new Downloads(byId("search-downloads"));
  #limits = [];
  #tuned = [];
  #known = new Map();
  #found = null;

  constructor(page) {
    this.page = page;
    byId("search-form").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#start();
    });
    byId("apply").addEventListener("click", () => this.#apply());
  }

  showForm({ goals, limits, tune }) {
    setOptions(byId("goal"), goals.map(({ key, label }) => [key, label]), byId("goal").value);
    this.#limits = limits.map((spec) => this.#field(spec, false));
    this.#tuned = tune.map((spec) => this.#field(spec, true));
    setChildren(byId("limits"), this.#limits.map(({ element }) => element));
    setChildren(byId("tune"), this.#tuned.map(({ element }) => element));
    byId("tune").parentElement.hidden = !tune.length;
    byId("search-start").disabled = false;
    this.#markIfStale();
  }

  #field(spec, isOptional) {
    if (!this.#known.has(spec.key)) {
      const field = new Field(spec, () => (field.undo.hidden = true));
      field.show(spec);
      if (isOptional) {
        field.tick = make("input", { type: "checkbox" });
        field.tick.addEventListener("change", () => (field.control.disabled = !field.tick.checked));
        field.control.disabled = true;
        const label = field.element.querySelector("label");
        label.removeAttribute("for");
        label.prepend(field.tick);
      }
      this.#known.set(spec.key, field);
    }
    const field = this.#known.get(spec.key);
    field.control.placeholder = spec.default ?? "";
    return field;
  }

  #start() {
    const texts = (fields) => Object.fromEntries(fields.map(({ key, control }) => [key, control.value]));
    const draft = structuredClone(this.page.draft);
    const tune = texts(this.#tuned.filter(({ tick }) => tick.checked));
    const request = { draft, goal: byId("goal").value, limits: texts(this.#limits), tune };
    this.#complain("");
    this.#setState("working");
    this.#status.working("Searching. The settings stay live meanwhile.");
    this.#line.start("search", request, {
      compiling: () => this.#status.compiling(true),
      compiled: () => this.#status.compiling(false),
      progress: ({ fraction }) => this.#status.progress(fraction),
      found: (found) => this.#show(found, draft),
      error: ({ message }) => this.#complain(message),
      stopped: () => this.#rest("Stopped, because another tab started a search or the explorer ended."),
      done: () => this.#rest(""),
    });
  }

  #show(found, draft) {
    this.#found = { draft, settings: found.settings, scheme: found.scheme };
    setMessage(byId("search-summary"), found.summary);
    setView(byId("search-view"), found.html);
    setList(byId("search-warnings"), found.warnings);
    this.#downloads.offer(found.files);
    byId("apply").textContent = found.is_feasible ? "Use these settings" : "Use the nearest settings";
    byId("search-result").hidden = false;
    this.#markIfStale();
  }

  #markIfStale() {
    const drafts = this.#found ? [this.#found.draft, this.#applied()] : [this.page.draft];
    byId("search-stale").hidden = drafts.some((draft) => JSON.stringify(draft) === JSON.stringify(this.page.draft));
  }

  #applied() {
    const draft = structuredClone(this.#found.draft);
    for (const [key, text] of Object.entries(this.#found.settings)) {
      delete draft.settings[key];
      draft.settings[key] = text;
      if (!draft.added_keys.includes(key) && !this.#known.has(key)) draft.added_keys.push(key);
    }
    return draft;
  }

  #apply() {
    this.page.open(this.#applied(), this.#found.scheme);
    byId("answer").focus();
  }

  #complain(message) {
    const fields = [...this.#limits, ...this.#tuned.filter(({ tick }) => tick.checked || !message)];
    setMessage(byId("search-error"), blame(fields, message) ? "" : message);
  }

  #cancel() {
    this.#line.cancel();
    this.#rest("Cancelled.");
    byId("search-start").focus();
  }

  #rest(words) {
    this.#setState("resting");
    this.#status.rest(words);
  }

  #setState(state) {
    byId("search").dataset.state = state;
  }
}
