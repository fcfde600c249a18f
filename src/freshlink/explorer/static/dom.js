// Making and filling elements. Text always goes in as text; only `setView` takes markup.

export const byId = (id) => document.getElementById(id);

export function make(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false && value !== undefined) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.filter(Boolean));
  return element;
}

/** Show a fragment that the server's templates have made, and escaped. */
export function setView(element, html) {
  element.innerHTML = html ?? "";
}

/** Show a message, or hide its place. An unchanged one is not read out again. */
export function setMessage(element, text) {
  if (element.textContent !== (text ?? "")) element.textContent = text ?? "";
  element.hidden = !text;
}

export function setList(list, texts) {
  list.replaceChildren(...texts.map((text) => make("li", {}, text)));
  list.hidden = !texts.length;
}

/** Give a select these [value, label] pairs, leaving it alone if it has them: it may be open. */
export function setOptions(select, pairs, chosen) {
  const present = [...select.options].map((option) => [option.value, option.textContent]);
  if (JSON.stringify(present) !== JSON.stringify(pairs)) {
    select.replaceChildren(...pairs.map(([value, label]) => make("option", { value }, label)));
  }
  select.value = pairs.some(([value]) => value === chosen) ? chosen : (pairs[0]?.[0] ?? "");
}

/** Make `wanted` the children, in order, without moving those in place: that would drop focus. */
export function setChildren(parent, wanted) {
  for (const child of [...parent.children]) if (!wanted.includes(child)) child.remove();
  wanted.forEach((child, index) => {
    if (parent.children[index] !== child) parent.insertBefore(child, parent.children[index] ?? null);
  });
}

export function save(name, text) {
  const address = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  make("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}
