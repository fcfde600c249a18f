// Asking the server. Addresses are relative, so they carry the token.

const GONE = "The explorer has ended. Start `freshlink explore` again, and open its new address.";

/** One job at a time: starting another hangs up on the last, which cancels it. */
export class Line {
  #controller = null;

  cancel() {
    this.#controller?.abort();
  }

  /** Call `handlers[event]` for each event. Unless we hang up, the last is `done` or `stopped`. */
  async start(job, request, handlers) {
    this.cancel();
    const { signal } = (this.#controller = new AbortController());
    let isOver = false;
    for await (const event of eventsOf(job, request, signal)) {
      if (signal.aborted) return;
      isOver = event.event === "done" || event.event === "stopped";
      handlers[event.event]?.(event);
    }
    if (!isOver && !signal.aborted) handlers.done?.();
  }
}

async function* eventsOf(job, request, signal) {
  try {
    const body = JSON.stringify(request);
    const response = await fetch(`jobs/${job}`, { method: "POST", body, signal });
    if (!response.ok) {
      yield { event: "error", message: await response.text() };
      return;
    }
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
      const lines = (rest + piece.value).split("\n");
      rest = lines.pop();
      yield* lines.map((line) => JSON.parse(line));
    }
  } catch {
    yield { event: "error", message: GONE };
  }
}

/** Hand a file over, and return the name that the server knows it by. */
export async function upload(file) {
  const { limitBytes, limit } = document.body.dataset;
  if (file.size > Number(limitBytes)) {
    throw new Error(`${file.name}: larger than the explorer's limit of ${limit}`);
  }
  const address = `files?name=${encodeURIComponent(file.name)}`;
  const response = await fetch(address, { method: "POST", body: file }).catch(() => {
    throw new Error(`${file.name}: could not be sent. Is it a folder, or has the explorer ended?`);
  });
  if (!response.ok) throw new Error(await response.text());
  return (await response.json()).name;
}
