// The panel of settings, in groups.

import { byId, make, setChildren } from "./dom.js";
import { blame, Field } from "./field.js";

const isWide = matchMedia("(min-width: 56rem)");

export class Knobs {
  #fields = new Map();
  #groups = new Map();

  constructor(onChange) {
    this.onChange = onChange;
  }

  show({ groups, files, keys }, settings) {
    const earlier = this.#fields;
    this.#fields = new Map();
    const shown = groups.map(({ title, fields }, index) => {
      const group = this.#group(title, isWide.matches || index === 0 || title === "Other keys");
      const elements = fields.map((spec) => {
        const field = earlier.get(spec.key) ?? new Field(spec, (text) => this.onChange(spec.key, text));
        this.#fields.set(spec.key, field);
        field.show(spec, { isChanged: spec.key in settings, files });
        return field.element;
      });
      setChildren(group.lastElementChild, elements);
      return group;
    });
    setChildren(byId("groups"), shown);
    if (byId("keys").children.length !== keys.length) {
      byId("keys").replaceChildren(...keys.map((value) => make("option", { value })));
    }
  }

  /** Forget what was typed, for another scenario. */
  clear() {
    for (const field of this.#fields.values()) clearTimeout(field.timer);
    this.#fields = new Map();
    byId("groups").replaceChildren();
  }

  complain(message, lastChanged) {
    return blame([...this.#fields.values()], message, lastChanged);
  }

  focus(key) {
    const field = this.#fields.get(key);
    field?.element.closest("details").setAttribute("open", "");
    field?.control.focus();
  }

  #group(title, isOpen) {
    if (!this.#groups.has(title)) {
      this.#groups.set(title, make("details", { class: "group", open: isOpen }, make("summary", {}, title), make("div")));
    }
    return this.#groups.get(title);
  }
}
