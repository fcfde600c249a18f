// The page holds a draft: where the scenario started, and what was changed since.

import { Answer } from "./answer.js";
import "./chart.js";
import { byId, make, setMessage } from "./dom.js";
import { Files } from "./files.js";
import { Knobs } from "./knobs.js";
import { Address, blank, decode, encode } from "./memory.js";
import { withPlace } from "./places.js";
import { Search } from "./search.js";
import { offerSharing } from "./sharing.js";

class Page {
  missingFile = null;
  #address = new Address();
  #lastChanged = null;
  #toFocus = null;

  constructor() {
    this.knobs = new Knobs((key, text) => this.change(key, text));
    this.answer = new Answer(this);
    this.search = new Search(this);
    this.files = new Files(this);
    offerSharing(this);
    byId("origin").addEventListener("change", ({ target }) => {
      const { origin, name } = target.selectedOptions[0].dataset;
      this.#startFrom(blank(origin, name));
    });
    byId("reset").addEventListener("click", () => this.open({ ...this.draft, settings: {}, added_keys: [] }));
    byId("name").addEventListener("change", ({ target }) => this.change("name", target.value.trim() || undefined));
    byId("add-key").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#addKey(byId("new-key"));
    });
    byId("map").addEventListener("pick", ({ detail }) => this.#pick(detail));
    for (const link of document.querySelectorAll('a[href^="#"]')) {
      link.addEventListener("click", (event) => {
        event.preventDefault(); // the address must keep the draft
        this.goTo(link.hash.slice(1));
      });
    }
    addEventListener("popstate", () => this.followAddress());
  }

  followAddress() {
    this.#address.forget();
    this.#show(...decode(location.hash.slice(1)));
  }

  open(draft, scheme = "") {
    this.#address.note(encode(draft, scheme));
    this.#show(draft, scheme);
  }

  openUpload(name) {
    this.open(blank("upload", name));
  }

  goTo(id) {
    byId(id).focus({ preventScroll: true });
    byId(id).scrollIntoView();
  }

  useElements(name) {
    this.#toFocus = "orbit.elements_file";
    if (this.knobs.textOf("orbit") !== "true") this.#set("orbit", "true");
    if (this.knobs.textOf("orbit.satellite")) this.#set("orbit.satellite", ""); // a name in the old file
    this.change("orbit.elements_file", name);
  }

  change(key, text) {
    this.#set(key, text);
    this.#lastChanged = key;
    this.refresh(key);
  }

  /** Note the draft in the address, and answer it. */
  refresh(changedKey = null) {
    this.#address.note(encode(this.draft, this.answer.scheme), this.knobs.isStepped(changedKey) ? changedKey : null);
    this.answer.refresh();
  }

  showForm(form) {
    byId("origin").options[0].textContent = form.start;
    if (document.activeElement !== byId("name")) byId("name").value = form.name;
    document.title = [form.name, "freshlink explorer"].filter(Boolean).join(" – ");
    this.knobs.show(form, this.draft.settings, this.#lastChanged);
    this.search.showForm(form.search);
    this.files.calibration.showForm(form.fit);
    this.knobs.focus(this.#toFocus);
    this.#toFocus = null;
  }

  /** Show an error beside its field, or with null take it away. Say whether it found a field. */
  complain(error) {
    this.missingFile = error?.missing;
    return this.knobs.complain(error?.message ?? "", error && this.#lastChanged);
  }

  #show(draft, scheme) {
    this.draft = draft;
    this.answer.scheme = scheme;
    this.#lastChanged = null;
    this.knobs.forgetTyping();
    this.#showOrigin();
    this.answer.refresh();
  }

  /** Ask before the changes that were made so far are left behind. */
  #startFrom(draft) {
    const { settings, added_keys } = this.draft;
    const labels = Object.keys(settings).map((key) => this.knobs.labelOf(key));
    if (!labels.length) return this.open(draft);
    const dialog = byId("changes-dialog");
    byId("changes-list").textContent = labels.join(", ");
    dialog.returnValue = "";
    dialog.onclose = () => {
      if (!dialog.returnValue) return this.#showOrigin();
      const kept = Object.entries(settings).filter(([key]) => key !== "radio.type"); // a preset is chosen for its radio
      this.open(dialog.returnValue === "keep" ? { ...draft, settings: Object.fromEntries(kept), added_keys } : draft);
    };
    dialog.showModal();
  }

  #pick({ latitude, longitude }) {
    if (byId("picks-gateway").checked) {
      const gateways = withPlace(this.knobs.textOf("orbit.gateways") ?? "", latitude, longitude);
      this.knobs.put("orbit.gateways", gateways);
      this.#set("orbit.gateways", gateways);
    } else {
      this.#set("orbit.longitude_deg", longitude);
      this.#set("orbit.latitude_deg", latitude);
    }
    this.knobs.forgetTyping();
    this.#lastChanged = Object.keys(this.draft.settings).at(-1);
    this.refresh();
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
      option = make("option", { "data-origin": origin, "data-name": name, disabled: origin === "link" }, name || "your own");
      select.options[0].parentElement.append(option);
    }
    option.selected = true;
  }
}

new Page().followAddress();
