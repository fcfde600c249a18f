// The live answer: asked for after each change, first coarse and then refined.

import { byId, save, setList, setMessage, setOptions, setView } from "./dom.js";
import { Downloads } from "./downloads.js";
import { keep, recall } from "./memory.js";
import { Line } from "./server.js";
import { Status } from "./status.js";

// While a slider moves, each request gets this long to show something before the next replaces it.
const PATIENCE_MS = 350;

export class Answer {
  #line = new Line();
  #status = new Status("answer", () => this.#stop("Stopped."));
  #downloads = new Downloads(byId("answer-downloads"), () => this.#orderReport());
  #panel = byId("answer");
  #patience = null;
  #isDue = false;
  #pinned = recall("pin");
  shown = null;
  scheme = "";

  /** `page` has the draft, and takes the form and any complaint. */
  constructor(page) {
    this.page = page;
    byId("answer-resume").addEventListener("click", () => this.refresh());
    byId("scheme").addEventListener("change", ({ target }) => {
      this.scheme = target.value;
      page.refresh();
    });
    byId("pin").addEventListener("click", () => this.#pin({ draft: this.shown.draft, pin: this.shown.pin }));
    byId("unpin").addEventListener("click", () => this.#pin(null));
    byId("restore").addEventListener("click", () => page.open(structuredClone(this.#pinned.draft), this.scheme));
    byId("pinned").hidden = !this.#pinned;
  }

  refresh() {
    this.#isDue = true;
    this.#setState("working");
    this.#downloads.offer({});
    if (!this.#patience) this.#ask();
  }

  #ask() {
    const draft = structuredClone(this.page.draft);
    const ifCurrent = (handler) => (event) => this.#isDue || handler(event);
    let hasFailed = false;
    let hasAnswered = false;
    this.#isDue = false;
    this.#patience = setTimeout(() => this.#moveOn(), PATIENCE_MS);
    this.#status.working(this.shown ? "Working…" : "Starting…");
    const request = { draft, scheme: this.scheme, pin: this.#pinned?.pin };
    this.#line.start("answer", request, {
      form: ifCurrent((form) => this.page.showForm(form)),
      accepted: ifCurrent(() => this.page.complain(null)),
      compiling: () => this.#status.compiling(true),
      progress: ({ fraction }) => this.#status.progress(fraction),
      answer: (answer) => {
        this.#show(answer, draft, hasAnswered);
        hasAnswered = true;
        this.#moveOn();
      },
      views: ({ views }) => this.#showViews(views),
      error: ifCurrent((error) => {
        hasFailed = true;
        this.#fail(error);
      }),
      stopped: ifCurrent(() => this.#stop("Stopped, because another tab asked for an answer or the explorer ended.")),
      done: () => {
        if (!this.#isDue && !hasFailed) this.#finish();
        this.#moveOn();
      },
    });
  }

  #moveOn() {
    clearTimeout(this.#patience);
    this.#patience = null;
    if (this.#isDue) this.#ask();
  }

  #show(answer, draft, isRefined) {
    this.shown = { draft, pin: answer.pin, files: answer.files };
    this.#showViews(answer.views);
    setList(byId("warnings"), answer.warnings);
    setOptions(byId("scheme"), answer.schemes, this.scheme);
    this.#status.compiling(false);
    if (!isRefined) for (const place of document.querySelectorAll(".late")) place.classList.add("behind"); // these follow
    byId("results").hidden = false;
    byId("pin").disabled = byId("share").disabled = false;
    if (this.#isDue) return;
    if (answer.is_final) {
      this.#setState("drawing");
      this.#downloads.offer(answer.files);
      this.#status.working("Drawing the charts…");
      return;
    }
    this.#setState("coarse");
    this.#downloads.offer(answer.files);
    this.#status.working("A first estimate; refining…");
  }

  #showViews(views) {
    for (const [id, html] of Object.entries(views)) {
      setView(byId(id), html);
      byId(id).classList.remove("behind");
    }
  }

  #finish() {
    this.#setState("final");
    this.#downloads.offer(this.shown.files);
    this.#status.rest("Up to date.");
  }

  #fail(error) {
    this.#setState("failed");
    const isBeside = this.page.complain(error.is_bad_input ? error : null);
    setMessage(byId("answer-error"), isBeside ? "" : error.message);
    this.#downloads.offer(this.shown?.files ?? {});
    this.#status.rest(`${isBeside ? "Fix the marked setting." : "That did not run."}${this.shown ? " This is the last good result." : ""}`);
  }

  #stop(words) {
    this.#line.cancel();
    this.#isDue = false;
    this.#moveOn();
    const isCoarse = this.#panel.dataset.state === "coarse";
    this.#setState("stopped");
    this.#status.rest(`${words}${this.shown ? (isCoarse ? " This is only a first estimate." : " This is an earlier result.") : ""}`);
    if (document.activeElement === document.body || document.activeElement === this.#status.button) byId("answer-resume").focus();
  }

  #setState(state) {
    this.#panel.dataset.state = state;
    byId("answer-resume").hidden = state !== "stopped";
    if (state === "coarse" || state === "drawing") setMessage(byId("answer-error"), "");
  }

  #pin(shown) {
    this.#pinned = shown;
    keep("pin", shown);
    byId("pinned").hidden = !shown;
    if (!shown) byId("pin").focus();
    this.refresh();
  }

  #orderReport() {
    let words = "The report is saved.";
    const wasDrawing = this.#panel.dataset.state === "drawing"; // this job cancels that one
    this.#status.working("Writing the report…");
    this.#line.start("report", { draft: this.shown.draft }, {
      file: ({ name, text }) => save(name, text),
      error: ({ message }) => (words = message),
      stopped: () => this.#status.rest("Stopped."),
      done: () => (wasDrawing ? this.refresh() : this.#status.rest(words)),
    });
  }
}
