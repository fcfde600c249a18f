// Buttons that save what a job has made.

import { save } from "./dom.js";

export class Downloads {
  #files = {};

  /** `order` is asked for a kind of file that is made only on demand. */
  constructor(group, order) {
    this.buttons = [...group.querySelectorAll("[data-file]")];
    for (const button of this.buttons) {
      button.addEventListener("click", () => {
        const file = this.#files[button.dataset.file];
        if (file.text === undefined) order();
        else save(file.name, file.text);
      });
    }
    this.offer({});
  }

  offer(files) {
    this.#files = files;
    for (const button of this.buttons) button.disabled = !files[button.dataset.file];
  }
}
