// The panel of settings, in groups.

import { byId, make, setChildren } from "./dom.js";
import { blame, Field } from "./field.js";

export class Knobs {
  #fields = new Map();
  #groups = new Map();

  constructor(onChange) {
    this.onChange = onChange;
  }

  /** `refused` has the text of the settings that the server could not use. */
  show({ groups, files, keys, refused }, settings, lastChanged) {
    const earlier = this.#fields;
    const followers = [];
    this.#fields = new Map();
    const shown = groups.map(({ title, is_open, fields }) => {
      const elements = fields.map((spec) => {
        const field = earlier.get(spec.key) ?? this.#newField(spec);
        const before = field.inForce;
        this.#fields.set(spec.key, field);
        field.show({ ...spec, value: refused[spec.key] ?? spec.value }, { isChanged: spec.key in settings, files });
        if (before !== undefined && before !== field.inForce && spec.key !== lastChanged && spec.kind !== "schemes") followers.push(field);
        return field.element;
      });
      const group = this.#group(title, is_open);
      const count = fields.filter(({ key }) => key in settings).length;
      group.querySelector("small").textContent = count ? `${count} changed` : "";
      setChildren(group.lastElementChild, elements);
      return group;
    });
    setChildren(byId("groups"), shown);
    for (const field of this.#fields.values()) field.nameFollowers(field.key === lastChanged ? followers : []);
    if (byId("keys").children.length !== keys.length) {
      byId("keys").replaceChildren(...keys.map((value) => make("option", { value })));
    }
  }

  /** Let the next form replace even what is being typed. */
  forgetTyping() {
    for (const field of this.#fields.values()) field.forgetTyping();
  }

  textOf(key) {
    return this.#fields.get(key)?.text;
  }

  put(key, text) {
    this.#fields.get(key)?.put(text);
  }

  labelOf(key) {
    return this.#fields.get(key)?.label ?? key;
  }

  /** Say whether one change to this field comes in many small steps, as typing does. */
  isStepped(key) {
    return this.#fields.get(key)?.kind === "text";
  }

  complain(message, lastChanged) {
    return blame([...this.#fields.values()], message, lastChanged);
  }

  focus(key) {
    const field = this.#fields.get(key);
    field?.element.closest("details").setAttribute("open", "");
    field?.control.focus();
  }

  #newField(spec) {
    const site = () => ["orbit.latitude_deg", "orbit.longitude_deg"].map((key) => this.textOf(key));
    return new Field(spec, (text) => this.onChange(spec.key, text), site);
  }

  #group(title, isOpen) {
    if (!this.#groups.has(title)) {
      this.#groups.set(title, make("details", { class: "group" }, make("summary", {}, title, make("small")), make("div")));
    }
    const group = this.#groups.get(title);
    if (isOpen && !group.wasOpened) group.open = group.wasOpened = true;
    return group;
  }
}
