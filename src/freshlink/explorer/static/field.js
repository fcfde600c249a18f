// One setting: its label, control, slider, help and message.

import { make, setMessage, setOptions } from "./dom.js";
import { Places } from "./places.js";

const TYPING_PAUSE_MS = 300;
const LONGEST_INLINE_CHOICE = 16;
let count = 0;

export class Field {
  /** `onChange` is told the new text, or undefined to take the change back. A new gateway starts at `site()`. */
  constructor(spec, onChange, site) {
    const id = `field-${++count}`;
    this.key = spec.key;
    this.label = spec.label;
    this.unit = spec.unit;
    this.kind = spec.kind ?? "text";
    this.onChange = onChange;
    this.control = this.#makeControl(site);
    this.control.id = id;
    this.control.setAttribute("aria-describedby", `${id}-message ${id}-help`);
    this.control.setAttribute("aria-labelledby", `${id}-label`);
    this.help = make("p", { id: `${id}-help`, class: "help", hidden: true });
    this.message = make("p", { id: `${id}-message`, class: "message", role: "alert", hidden: true });
    this.followers = make("p", { class: "help", role: "status", hidden: true });
    this.undo = make("button", { class: "icon undo", "aria-label": `Undo ${spec.label}`, title: "Undo", type: "button", hidden: true }, "↺");
    this.undo.addEventListener("click", () => this.#takeBack());
    this.slider = spec.stops && this.#makeSlider(spec);
    const label = make("label", { for: id, id: `${id}-label` }, spec.label);
    const name = make("div", { class: "name" }, label, spec.help && this.#makeHelpButton(spec, id), this.undo);
    const box = make("div", { class: "box" }, this.control, spec.unit && make("span", { class: "unit" }, spec.unit));
    const isWide = spec.choices?.some((choice) => choice.length > LONGEST_INLINE_CHOICE);
    this.element = make("div", { class: `field ${this.kind}${isWide ? " wide" : ""}`, "data-key": spec.key }, name, box, this.slider, this.message, this.followers, this.help);
  }

  show(spec, { isChanged = false, files = [] } = {}) {
    const value = spec.value || spec.default || "";
    this.inForce = value;
    this.undo.hidden = !isChanged;
    if (spec.help) this.help.replaceChildren(`${spec.help} `, make("code", {}, spec.key));
    if (this.kind === "flag" || this.kind === "switch") {
      this.control.checked = value === "true";
    } else if (this.kind === "choice" || this.kind === "file") {
      const choices = this.kind === "file" ? ["", ...files] : spec.choices;
      const offered = choices.includes(value) ? choices : [value, ...choices];
      setOptions(this.control, offered.map((each) => [each, each || "none"]), value);
    } else if (this.kind === "schemes") {
      this.#showSchemes(spec.choices, value.split(/, */));
    } else {
      this.control.placeholder = spec.default ?? "";
      const isTyping = this.control.contains(document.activeElement) && this.wasTypedIn && (isChanged || this.timer);
      if (!isTyping) this.put(spec.value ?? "");
    }
    if (this.slider) {
      this.slider.value = spec.place ?? 0;
      this.slider.classList.toggle("unset", spec.place === null);
      this.slider.setAttribute("aria-valuetext", `${value || "not set"} ${spec.unit}`.trim());
    }
  }

  get text() {
    return this.places?.text ?? (this.control.type === "checkbox" ? String(this.control.checked) : this.control.value);
  }

  put(text) {
    if (!this.places) this.control.value = text;
    else if (text.replaceAll(" ", "") !== this.text.replaceAll(" ", "") || !this.control.firstChild) this.places.show(text);
  }

  forgetTyping() {
    clearTimeout(this.timer);
    this.timer = this.wasTypedIn = null;
  }

  /** Say which other fields changed because this one did. */
  nameFollowers(fields) {
    const named = fields.map(({ label, inForce, unit }) => `${label}: ${/\d$/.test(inForce) ? `${inForce} ${unit}`.trim() : inForce || "none"}`);
    setMessage(this.followers, named.length && this.kind !== "text" ? `This also changed other settings. ${named.join(". ")}.` : "");
  }

  complain(text) {
    setMessage(this.message, text);
    this.control.setAttribute("aria-invalid", Boolean(text));
    if (text) this.element.closest("details")?.setAttribute("open", "");
  }

  /** Send what is being typed without waiting for the pause. */
  flush() {
    if (this.timer) this.#commit(this.text);
  }

  #commit(text) {
    clearTimeout(this.timer);
    this.timer = null;
    this.undo.hidden = text === undefined;
    this.onChange(text);
  }

  #takeBack() {
    (this.control.querySelector("input") ?? this.control).focus(); // the button is about to go
    this.forgetTyping();
    this.#commit(undefined);
  }

  #makeControl(site) {
    if (this.kind === "flag" || this.kind === "switch") {
      const box = make("input", { type: "checkbox", role: "switch" });
      box.addEventListener("change", () => this.#commit(String(box.checked)));
      return box;
    }
    if (this.kind === "choice" || this.kind === "file") {
      const select = make("select");
      select.addEventListener("change", () => this.#commit(select.value));
      return select;
    }
    if (this.kind === "schemes") {
      const group = make("div", { role: "group", class: "chips" });
      const chosen = () => [...group.querySelectorAll(":checked")].map((box) => box.value);
      group.addEventListener("change", () => this.#commit(chosen().join(",")));
      return group;
    }
    const onTyping = () => {
      clearTimeout(this.timer);
      this.wasTypedIn = true;
      this.timer = setTimeout(() => this.flush(), TYPING_PAUSE_MS);
    };
    if (this.kind === "places") this.places = new Places(onTyping, (text) => this.#commit(text), site);
    const control = this.places?.element ?? make("input", { type: "text", autocomplete: "off", autocapitalize: "off", spellcheck: "false" });
    if (!this.places) control.addEventListener("input", onTyping);
    control.addEventListener("change", () => this.flush());
    control.addEventListener("keydown", (event) => event.key === "Enter" && this.flush());
    return control;
  }

  #makeSlider({ stops, label }) {
    const slider = make("input", { type: "range", min: 0, max: stops.length - 1, "aria-label": `${label}, slider` });
    slider.addEventListener("input", () => {
      this.control.value = stops[slider.value];
      slider.classList.remove("unset");
      slider.setAttribute("aria-valuetext", this.control.value);
      this.#commit(this.control.value);
    });
    return slider;
  }

  #makeHelpButton({ label, help }, id) {
    // Out of the tab order: the control itself is described by the help, and F1 shows it.
    const attributes = { "aria-label": `Explain ${label}`, "aria-expanded": "false", "aria-controls": `${id}-help` };
    const button = make("button", { class: "icon", type: "button", title: help, tabindex: "-1", ...attributes }, "?");
    button.addEventListener("click", () => {
      this.help.hidden = !this.help.hidden;
      button.setAttribute("aria-expanded", !this.help.hidden);
    });
    this.control.addEventListener("keydown", (event) => {
      if (event.key !== "F1") return;
      event.preventDefault();
      button.click();
    });
    return button;
  }

  #showSchemes(choices, chosen) {
    const boxes = () => [...this.control.querySelectorAll("input")];
    if (String(boxes().map((box) => box.value)) !== String(choices)) {
      const chip = (value) => make("label", {}, make("input", { type: "checkbox", value }), value);
      this.control.replaceChildren(...choices.map(chip));
    }
    for (const box of boxes()) box.checked = chosen.includes(box.value);
  }
}

/** A range of values to try, which counts only while its box is ticked. */
export class TickedField extends Field {
  constructor(spec, isTicked) {
    super(spec, () => (this.undo.hidden = true));
    this.show(spec);
    this.tick = make("input", { type: "checkbox", checked: isTicked });
    this.tick.addEventListener("change", () => (this.control.disabled = !this.tick.checked));
    this.control.disabled = !isTicked;
    const label = this.element.querySelector("label");
    label.removeAttribute("for");
    label.prepend(this.tick);
  }
}

/**
 * Put a message beside the field that it names, and say whether there was one.
 * Of several, the one that was `lastChanged` is the culprit, else the first named.
 */
export function blame(fields, message, lastChanged) {
  const words = message.match(/[a-z_][\w.]*\w/g) ?? [];
  const named = words.flatMap((word) => fields.filter(({ key }) => word === key || (key.includes(".") && word.startsWith(`${key}.`))));
  const keyed = named.filter(({ kind }) => kind !== "switch");
  const last = fields.find(({ key }) => key === lastChanged);
  const culprit = named.includes(last) ? last : (keyed[0] ?? last);
  for (const field of fields) {
    const text = message.replace(`${field.key}: `, (prefix, at) => (at ? prefix : ""));
    field.complain(field === culprit ? text : "");
  }
  return Boolean(culprit);
}
