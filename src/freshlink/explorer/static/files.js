// Files that are dropped or chosen: a scenario, orbital elements or a packet log.

import { Calibration } from "./calibration.js";
import { byId, setList, setMessage, setView } from "./dom.js";
import { Downloads } from "./downloads.js";
import { keep, recall } from "./memory.js";
import { Line, upload } from "./server.js";
import { Status } from "./status.js";

export class Files {
  #line = new Line();
  #status = new Status("file", () => this.#close());
  #downloads = new Downloads(byId("file-downloads"));
  #reading = recall("reading");

  constructor(page) {
    this.page = page;
    this.calibration = new Calibration(page, () => this.#reading);
    const chooser = byId("chooser");
    byId("open").addEventListener("click", () => chooser.click());
    chooser.addEventListener("change", () => {
      this.#take([...chooser.files]);
      chooser.value = ""; // so that the same file can be chosen again
    });
    byId("file-close").addEventListener("click", () => this.#close());
    byId("file-options").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#read(this.#reading.name);
    });
    this.#acceptDrops();
    if (this.#reading) this.#read(this.#reading.name, this.#reading);
  }

  #acceptDrops() {
    const veil = byId("veil");
    const onFiles = (type, target, handler) =>
      target.addEventListener(type, (event) => {
        if (!event.dataTransfer?.types.includes("Files")) return;
        event.preventDefault();
        handler(event);
      });
    onFiles("dragover", document, () => (veil.hidden = false));
    onFiles("dragleave", veil, () => (veil.hidden = true));
    onFiles("drop", document, ({ dataTransfer }) => {
      veil.hidden = true;
      this.#take([...dataTransfer.files]);
    });
  }

  async #take(files) {
    const names = [];
    setMessage(byId("upload-error"), "");
    try {
      for (const file of files) names.push(await upload(file));
    } catch (error) {
      setMessage(byId("upload-error"), error.message);
      return;
    }
    // The files that a scenario names, or that it asked for, are its own.
    const place = names.findIndex((name) => /\.toml$/i.test(name));
    const text = (await files[place]?.text()) ?? "";
    if (place >= 0) this.page.openUpload(names[place]);
    else if (names.includes(this.page.missingFile)) return this.page.refresh();
    const named = text.match(/^[^#\n]*_file\s*=.*/gm)?.join() ?? "";
    for (const name of names.filter((name) => !/\.toml$/i.test(name) && !named.includes(name))) {
      byId("file-options").reset();
      this.calibration.clear();
      await this.#read(name);
    }
  }

  async #read(name, { options } = {}) {
    const form = byId("file-options");
    for (const [option, text] of Object.entries(options ?? {})) form.elements[option].value = text;
    options = Object.fromEntries([...new FormData(form)].filter(([, text]) => text.trim()));
    const panel = byId("file");
    this.#reading = { name, options };
    byId("file-title").textContent = name;
    byId("file-result").hidden = true;
    setMessage(byId("file-error"), "");
    panel.hidden = false;
    panel.focus();
    this.#status.working("Reading…");
    await this.#line.start("reading", { name, options }, {
      elements: () => {
        panel.hidden = true;
        this.page.useElements(name);
      },
      measured: ({ summary, html, warnings, files }) => {
        keep("reading", this.#reading);
        setMessage(byId("file-summary"), summary);
        setView(byId("file-view"), html);
        setList(byId("file-warnings"), warnings);
        this.#downloads.offer(files);
        byId("file-result").hidden = false;
      },
      error: ({ message }) => {
        setMessage(byId("file-error"), message);
        form.parentElement.open = true;
      },
      stopped: () => this.#status.rest("Stopped."),
      done: () => this.#status.rest(""),
    });
  }

  #close() {
    this.#line.cancel();
    this.calibration.clear();
    keep("reading", null);
    byId("file").hidden = true;
    byId("open").focus();
  }
}
