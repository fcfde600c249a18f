// Handing a scenario to a colleague. A link holds no token, so it opens only in their own explorer.

import { byId } from "./dom.js";
import { blank, decode, encode } from "./memory.js";

const LINK = /^http:\/\/[^#\s]*#((?:preset|scenario)=\S+)$/;
const FOLDER = /^(\w+_file = ").*[\\/]/gm;

export function offerSharing(page) {
  byId("share").addEventListener("click", () => {
    const { draft, files } = page.answer.shown;
    const text = files.scenario.text.replace(FOLDER, "$1");
    const shared = draft.origin === "preset" ? draft : blank("link", "", text);
    byId("share-link").value = `${location.origin}/#${encode(shared, page.answer.scheme)}`;
    byId("share-files").hidden = !/^\w+_file = /m.test(text);
    byId("share-copy").textContent = "Copy the link";
    byId("share-dialog").showModal();
    byId("share-link").select();
  });
  byId("share-copy").addEventListener("click", ({ target }) => {
    const copying = navigator.clipboard.writeText(byId("share-link").value);
    copying.then(() => (target.textContent = "Copied"), () => byId("share-link").select());
  });
  document.addEventListener("paste", (event) => {
    const [, fragment] = event.clipboardData.getData("text").trim().match(LINK) ?? [];
    if (!fragment) return;
    event.preventDefault();
    page.open(...decode(fragment));
  });
}
