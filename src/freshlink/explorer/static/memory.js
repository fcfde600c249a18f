// What outlasts a reload. The draft is in the address, so Back undoes a change.

const ORIGINS = { preset: "preset", file: "upload", scenario: "link" };
const SAME_STEP_MS = 1500; // changes of one field within this time are undone together
const REWRITE_MS = 100; // browsers ignore a page that rewrites its address too often

export const blank = (origin, name = "", text = "") => ({ origin, name, text, settings: {}, added_keys: [] });

/** Return a draft and the scheme that is shown, as the part of an address after its "#". */
export function encode({ origin, name, text, settings, added_keys }, scheme) {
  const word = Object.keys(ORIGINS).find((each) => ORIGINS[each] === origin);
  const pairs = [...(word ? [[word, text || name]] : []), ...Object.entries(settings), ...added_keys.map((key) => ["field", key])];
  return String(new URLSearchParams(scheme ? [...pairs, ["scheme", scheme]] : pairs));
}

/** The opposite of `encode`. The server checks the draft, as it does any other. */
export function decode(fragment) {
  const draft = blank("command");
  let scheme = "";
  for (const [word, value] of new URLSearchParams(fragment)) {
    if (Object.hasOwn(ORIGINS, word)) Object.assign(draft, { origin: ORIGINS[word], [word === "scenario" ? "text" : "name"]: value });
    else if (word === "field") draft.added_keys.push(value);
    else if (word === "scheme") scheme = value;
    else draft.settings[word] = value;
  }
  return [draft, scheme];
}

export class Address {
  #last = { key: null, atMs: 0 };
  #waiting = null;

  /** Make a step in the browser's history, or extend the last one if it changed the same key. */
  note(fragment, key = null) {
    const isSameStep = key && key === this.#last.key && performance.now() - this.#last.atMs < SAME_STEP_MS;
    this.#last = { key, atMs: performance.now() };
    if (isSameStep) {
      if (this.#waiting === null) setTimeout(() => this.#rewrite(), REWRITE_MS);
      this.#waiting = fragment;
      return;
    }
    this.#rewrite();
    if (fragment !== location.hash.slice(1)) history.pushState(null, "", `#${fragment}`);
  }

  /** Call this after Back or Forward. */
  forget() {
    this.#last.key = this.#waiting = null;
  }

  #rewrite() {
    if (this.#waiting !== null) history.replaceState(null, "", `#${this.#waiting}`);
    this.#waiting = null;
  }
}

/** Keep a value for as long as this tab shows this explorer. Say whether there was room. */
export function keep(name, value) {
  try {
    sessionStorage.setItem(`${name} ${location.pathname}`, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

export const recall = (name) => JSON.parse(sessionStorage.getItem(`${name} ${location.pathname}`));
