// Fitting the scenario to the log that was dropped.

import { byId, setChildren, setList, setMessage, setOptions, setView } from "./dom.js";
import { Downloads } from "./downloads.js";
import { blame, TickedField } from "./field.js";
import { blank, keep, recall } from "./memory.js";
import { Line } from "./server.js";
import { Status } from "./status.js";

export class Calibration {
  #line = new Line();
  #status = new Status("fit", () => this.cancel());
  #downloads = new Downloads(byId("fit-downloads"));
  #fields = [];
  #scheme = "";

  /** `reading()` returns the log's name and the options with which it was read. */
  constructor(page, reading) {
    this.page = page;
    byId("fit-form").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#start(reading());
    });
    byId("fit-scheme").addEventListener("change", ({ target }) => (this.#scheme = target.value));
    this.#show(recall("fitted"));
  }

  showForm({ keys, schemes }) {
    this.#fields = keys.map((spec) => this.#fields.find(({ key }) => key === spec.key) ?? new TickedField(spec, spec.is_usual));
    setChildren(byId("fit-keys"), this.#fields.map(({ element }) => element));
    setOptions(byId("fit-scheme"), schemes.map((name) => [name, name]), this.#scheme);
  }

  cancel() {
    this.#line.cancel();
    this.#status.rest("");
  }

  /** Forget the fit to an earlier log. */
  clear() {
    this.cancel();
    this.#show(null);
  }

  #start(reading) {
    const ticked = this.#fields.filter(({ tick }) => tick.checked);
    const tune = Object.fromEntries(ticked.map(({ key, text }) => [key, text]));
    const complain = (message) => setMessage(byId("fit-error"), blame(this.#fields, message) ? "" : message);
    complain("");
    this.#status.working("Calibrating…");
    const request = { ...reading, draft: this.page.draft, tune, scheme: byId("fit-scheme").value, device: byId("fit-device").value.trim() };
    this.#line.start("calibration", request, {
      progress: ({ fraction }) => this.#status.progress(fraction),
      fitted: (fitted) => this.#show(fitted),
      error: ({ message }) => complain(message),
      stopped: () => this.#status.rest("Stopped."),
      done: () => this.#status.rest(""),
    });
  }

  #show(fitted) {
    keep("fitted", fitted);
    byId("fit-result").hidden = !fitted;
    if (!fitted) return;
    setMessage(byId("fit-summary"), fitted.summary);
    setView(byId("fit-view"), fitted.html);
    setList(byId("fit-warnings"), fitted.warnings);
    this.#downloads.offer(fitted.files);
    byId("fit-apply").onclick = () => {
      this.page.open(blank("link", "", fitted.files.scenario.text));
      this.page.goTo("answer");
    };
  }
}
