// The gateways, a row each. Their text is "latitude, longitude, mask; latitude, ...".

import { make } from "./dom.js";

const COLUMNS = ["Latitude", "Longitude", "Elevation mask"];
const USUAL_MASK_DEG = "10";

export const placesIn = (text) => text.split(";").filter((place) => place.trim()).map((place) => place.split(",").map((part) => part.trim()));
export const withPlace = (text, latitude, longitude) => [...placesIn(text), [latitude, longitude, USUAL_MASK_DEG]].join("; ");

export class Places {
  element = make("div", { role: "group", class: "place-rows" });
  #places = [];

  /** `onTyping` is told of each key press, and `onChange` of a row that is added or removed. */
  constructor(onTyping, onChange, newPlace) {
    this.onChange = onChange;
    this.element.addEventListener("input", onTyping);
    this.adder = make("button", { type: "button", class: "small" }, "Add a gateway");
    this.adder.addEventListener("click", () => this.#change(withPlace(this.text, ...newPlace())));
  }

  get text() {
    return this.#places.join("; ");
  }

  show(text) {
    this.#places = placesIn(text);
    const rows = this.#places.flatMap((place, row) => {
      const remover = make("button", { type: "button", class: "icon", "aria-label": `Remove gateway ${row + 1}`, title: "Remove" }, "✕");
      remover.addEventListener("click", () => this.#change(this.#places.filter((other) => other !== place).join("; ")));
      return [...COLUMNS.map((title, column) => this.#cell(place, column, `${title} of gateway ${row + 1}`)), remover];
    });
    const titles = rows.length ? [...COLUMNS, ""].map((title) => make("span", { "aria-hidden": "true" }, title && `${title} °`)) : [];
    this.element.replaceChildren(...titles, ...rows, this.adder);
  }

  #cell(place, column, name) {
    const usual = column === 2 ? USUAL_MASK_DEG : "";
    const input = make("input", { type: "text", autocomplete: "off", "aria-label": name, value: place[column] ?? "", placeholder: usual });
    input.addEventListener("input", () => (place[column] = input.value.replace(/[,;]/g, ".").trim() || usual));
    return input;
  }

  #change(text) {
    this.show(text);
    this.adder.focus();
    this.onChange(text);
  }
}
