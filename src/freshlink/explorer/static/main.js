// The page holds a draft: where the scenario started, and what was changed since.

import { Answer } from "./answer.js";
import { byId, make, setMessage } from "./dom.js";
import { Files } from "./files.js";
import { Knobs } from "./knobs.js";
import { Search } from "./search.js";

const STORED = `draft ${location.pathname}`;
const blank = (origin, name) => ({ origin, name, settings: {}, added_keys: [] });

class Page {
  missingFile = null;
  #lastChanged = null;
  #toFocus = null;
  #form = null;

  constructor() {
    this.knobs = new Knobs((key, text) => this.change(key, text));
    this.answer = new Answer(this);
    this.search = new Search(this);
    this.files = new Files(this);
    byId("origin").addEventListener("change", ({ target }) => {
      const { origin, name } = target.selectedOptions[0].dataset;
      this.open(blank(origin, name));
    });
    byId("reset").addEventListener("click", () => this.open(blank(this.draft.origin, this.draft.name)));
    byId("add-key").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#addKey(byId("new-key"));
    });
  }

  open(draft, scheme = "") {
    this.draft = draft;
    this.answer.scheme = scheme;
    this.#lastChanged = null;
    this.knobs.clear();
    this.#showOrigin();
    this.refresh();
  }

  openUpload(name) {
    this.open(blank("upload", name));
  }

  useElements(name) {
    this.#toFocus = "orbit.elements_file";
    if (this.#valueOf("orbit") !== "true") this.#set("orbit", "true");
    if (this.#valueOf("orbit.satellite")) this.#set("orbit.satellite", ""); // a name in the old file
    this.change("orbit.elements_file", name);
  }

  change(key, text) {
    this.#set(key, text);
    this.#lastChanged = key;
    this.refresh();
  }

  refresh() {
    this.answer.refresh();
  }

  showForm(form) {
    sessionStorage.setItem(STORED, JSON.stringify(this.draft)); // for a reload, which needs a form
    this.#form = form;
    byId("origin").options[0].textContent = form.start;
    this.knobs.show(form, this.draft.settings);
    this.search.showForm(form.search);
    this.knobs.focus(this.#toFocus);
    this.#toFocus = null;
  }

  /** Show an error beside its field, or with null take it away. Say whether it found a field. */
  complain(error) {
    this.missingFile = error?.missing;
    return this.knobs.complain(error?.message ?? "", error && this.#lastChanged);
  }

  #valueOf(key) {
    return this.#form?.groups.flatMap(({ fields }) => fields).find((field) => field.key === key)?.value;
  }

  #set(key, text) {
    delete this.draft.settings[key]; // the newest change comes last, and displaces its rivals
    if (text !== undefined) this.draft.settings[key] = text;
  }

  #addKey(input) {
    const key = input.value.trim();
    const isKnown = [...byId("keys").children].some(({ value }) => value === key);
    setMessage(byId("key-error"), isKnown ? "" : "Choose a key from the list, such as budget.losses_db.");
    if (!isKnown) return;
    if (!this.draft.added_keys.includes(key)) this.draft.added_keys.push(key);
    input.value = "";
    this.#toFocus = key;
    this.refresh();
  }

  #showOrigin() {
    const { origin, name } = this.draft;
    const select = byId("origin");
    let option = [...select.options].find(({ dataset }) => dataset.origin === origin && dataset.name === name);
    if (!option) {
      option = make("option", { "data-origin": origin, "data-name": name }, name);
      select.options[0].parentElement.append(option);
    }
    option.selected = true;
  }
}

new Page().open(JSON.parse(sessionStorage.getItem(STORED)) ?? blank("command", ""));
