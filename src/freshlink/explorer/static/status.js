// A job's state in words, with its progress bar and its button to cancel.

import { byId, setMessage } from "./dom.js";

export class Status {
  constructor(name, onCancel) {
    [this.words, this.bar, this.button, this.notice] = ["status", "progress", "cancel", "compiling"].map((part) => byId(`${name}-${part}`));
    this.button.addEventListener("click", onCancel);
  }

  working(words) {
    setMessage(this.words, words);
    this.bar.removeAttribute("value");
    this.bar.hidden = this.button.hidden = false;
  }

  progress(fraction) {
    this.bar.value = fraction;
  }

  /** The notice stays between one kernel and the next, until there is something else to show. */
  compiling(isOn) {
    if (this.notice) this.notice.hidden = !isOn;
  }

  rest(words) {
    setMessage(this.words, words);
    this.compiling(false);
    this.bar.hidden = this.button.hidden = true;
  }
}
