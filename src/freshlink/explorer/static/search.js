// The recommendation: a goal and limits go in, and the best scheme and settings come out.

import { byId, setChildren, setList, setMessage, setOptions, setView } from "./dom.js";
import { Downloads } from "./downloads.js";
import { blame, Field, TickedField } from "./field.js";
import { encode, keep, recall } from "./memory.js";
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
  #wishes = recall("wishes") ?? { goal: "", limits: {}, tune: {} };

  constructor(page) {
    this.page = page;
    byId("search-form").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#start();
    });
    byId("apply").addEventListener("click", () => this.#apply(this.#found));
    byId("search-form").addEventListener("change", () => keep("wishes", this.#readWishes()));
    addEventListener("beforeunload", (event) => byId("search").dataset.state === "working" && event.preventDefault());
    const found = recall("found");
    if (found) this.#show(found);
  }

  showForm({ goals, limits, tune }) {
    setOptions(byId("goal"), goals.map(({ key, label }) => [key, label]), byId("goal").value || this.#wishes.goal);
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
      const wish = this.#wishes[isOptional ? "tune" : "limits"][spec.key];
      const filled = { ...spec, value: wish ?? spec.value };
      const field = isOptional ? new TickedField(filled, wish !== undefined) : new Field(spec, () => (field.undo.hidden = true));
      field.show(filled);
      this.#known.set(spec.key, field);
    }
    const field = this.#known.get(spec.key);
    field.control.placeholder = spec.default ?? "";
    return field;
  }

  #readWishes() {
    const texts = (fields) => Object.fromEntries(fields.map(({ key, control }) => [key, control.value]));
    return { goal: byId("goal").value, limits: texts(this.#limits), tune: texts(this.#tuned.filter(({ tick }) => tick.checked)) };
  }

  #start() {
    const draft = structuredClone(this.page.draft);
    const request = { draft, ...this.#readWishes() };
    let best = null;
    byId("search-best").hidden = true;
    byId("apply-best").onclick = () => this.#apply(best);
    this.#complain("");
    this.#setState("working");
    this.#status.working("Searching. The settings stay live meanwhile.");
    this.#line.start("search", request, {
      compiling: () => this.#status.compiling(true),
      compiled: () => this.#status.compiling(false),
      progress: ({ fraction }) => this.#status.progress(fraction),
      best: (event) => {
        best = { ...event, draft };
        setMessage(byId("search-best-summary"), best.summary);
        byId("search-best").hidden = false;
      },
      found: (event) => {
        const found = { ...event, draft };
        byId("search-best").hidden = true;
        this.#show(found);
        // The report is by far the largest part.
        if (!keep("found", found)) keep("found", { ...found, files: { ...found.files, report: undefined } });
      },
      error: ({ message }) => this.#complain(message),
      stopped: () => this.#rest("Stopped, because another tab started a search or the explorer ended."),
      done: () => this.#rest(""),
    });
  }

  #show(found) {
    this.#found = found;
    setMessage(byId("search-summary"), found.summary);
    setView(byId("search-view"), found.html);
    setList(byId("search-warnings"), found.warnings);
    this.#downloads.offer(found.files);
    byId("apply").textContent = found.is_feasible ? "Use these settings" : "Use the nearest settings";
    byId("search-result").hidden = false;
    this.#markIfStale();
  }

  #markIfStale() {
    if (!this.#found || !this.page.draft) return;
    const unnamed = (draft) => encode({ ...draft, settings: { ...draft.settings, name: "" }, added_keys: [] }).split("&").sort().join();
    byId("search-stale").hidden = [this.#found.draft, this.#applied(this.#found)].map(unnamed).includes(unnamed(this.page.draft));
  }

  #applied(found) {
    const draft = structuredClone(found.draft);
    for (const [key, text] of Object.entries(found.settings)) {
      delete draft.settings[key];
      draft.settings[key] = text;
      if (!draft.added_keys.includes(key) && !this.#known.has(key)) draft.added_keys.push(key);
    }
    return draft;
  }

  #apply(found) {
    const draft = this.#applied(found);
    if (this.page.draft.settings.name) draft.settings.name = this.page.draft.settings.name;
    this.page.open(draft, found.scheme);
    this.page.goTo("answer");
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
