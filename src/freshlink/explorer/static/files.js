// Files that are dropped or chosen: a scenario, orbital elements or a packet log.

import { byId, setList, setMessage, setView } from "./dom.js";
import { Downloads } from "./downloads.js";
import { Line, upload } from "./server.js";
import { Status } from "./status.js";

export class Files {
  #line = new Line();
  #status = new Status("file", () => this.#close());
  #downloads = new Downloads(byId("file-downloads"));
  #name = "";

  constructor(page) {
    this.page = page;
    const chooser = byId("chooser");
    byId("open").addEventListener("click", () => chooser.click());
    chooser.addEventListener("change", () => {
      this.#take([...chooser.files]);
      chooser.value = ""; // so that the same file can be chosen again
    });
    byId("file-close").addEventListener("click", () => this.#close());
    byId("file-options").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#read(this.#name);
    });
    this.#acceptDrops();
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
    // Files that come with a scenario, or that it asked for, are its own.
    const scenario = names.find((name) => /\.toml$/i.test(name));
    if (scenario) this.page.openUpload(scenario);
    else if (names.includes(this.page.missingFile)) this.page.refresh();
    else for (const name of names) await this.#read(name, { isNew: true });
  }

  async #read(name, { isNew = false } = {}) {
    const form = byId("file-options");
    if (isNew) form.reset();
    const options = Object.fromEntries([...new FormData(form)].filter(([, text]) => text.trim()));
    const panel = byId("file");
    this.#name = name;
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
    byId("file").hidden = true;
    byId("open").focus();
  }
}
