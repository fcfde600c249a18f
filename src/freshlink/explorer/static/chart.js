// A figure with hover and zoom, drawn from the data of views/common/charts.py.
// A point's place runs from 0 to 1 along each axis, and a view is the range of places in sight.

import { make } from "./dom.js";

const MARGIN = { top: 8, right: 14, left: 66, mapLeft: 40 };
const REACH_PX = 22;
const CLICK_PX = 5;
const MOST_ZOOM = 5000;
const MOST_MAP_ZOOM = 30;
let mapView = null; // a click on the map brings a new map, which must show the same region

function draw(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const rounded = (value, digits) => Number(value.toPrecision(digits))[value && Math.abs(value) < 1e-4 ? "toExponential" : "toString"]();
const between = ([low, high], share) => low + share * (high - low);
const shareOf = ([low, high], value) => (value - low) / (high - low);

/** Return an axis's value at a place. The server gives it at evenly spaced places. */
function valueAt({ values }, place) {
  const steps = place * (values.length - 1);
  const index = clamp(Math.floor(steps), 0, values.length - 2);
  return between(values.slice(index, index + 2), steps - index);
}

/** Return about `count` ticks within a view, each with its place and its text. */
function ticksOf(axis, view, count) {
  if (axis.ticks) return axis.ticks;
  const [low, high] = view.map((place) => valueAt(axis, place));
  const scaled = axis.scale === "log" ? Math.log : Number;
  const ends = [axis.values[0], axis.values.at(-1)].map(scaled);
  const values = [];
  if (axis.scale === "log" && high > 4 * low) {
    const marks = Math.log10(high / low) * 3 > count ? [1] : [1, 2, 5];
    for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power++) values.push(...marks.map((mark) => mark * 10 ** power));
  } else {
    const least = (high - low) / count;
    const marks = axis.label.includes("°") && least > 10 ? [1.5, 3, 6, 9, 18] : [1, 2, 5, 10];
    const step = marks.map((mark) => mark * 10 ** Math.floor(Math.log10(least))).find((each) => each >= least);
    for (let index = Math.ceil(low / step - 1e-9); index * step <= high + 1e-9 * step; index++) values.push(index * step);
  }
  return values.map((value) => [shareOf(ends, scaled(value)), rounded(value, 9)]);
}

class Panel {
  constructor(data) {
    this.data = data;
    this.element = draw("svg", { "aria-hidden": "true" });
    this.canZoom = [true, !data.shares_x && !(data.y.ticks && data.y.scale === "linear")];
  }

  /** Return the pixel of a place. */
  pixel([u, v]) {
    return [this.width * shareOf(this.view[0], u), this.height * (1 - shareOf(this.view[1], v))];
  }

  /** Return where a pointer is, from 0 to 1 across what is in sight. */
  shares({ clientX, clientY }) {
    const box = this.element.getBoundingClientRect();
    return [(clientX - box.left - this.left) / this.width, 1 - (clientY - box.top - this.top) / this.height];
  }

  draw(wholeWidth, left) {
    const { x, y, title, marks, is_map, shares_x, height } = this.data;
    const hasTicks = x.label || !shares_x;
    this.left = left;
    this.top = MARGIN.top + (title ? 18 : 0);
    this.width = wholeWidth - left - MARGIN.right;
    this.height = is_map ? this.width / 2 : Math.max(height - (shares_x ? 10 : 70), 50);
    const bottom = this.top + this.height;
    const text = (words, at) => draw("text", { "text-anchor": "middle", ...at }, words);
    const parts = [text(title, { x: 0, y: 14, "text-anchor": "start" })];
    for (const [place, name] of ticksOf(x, this.view[0], Math.max(this.width / 80, 4))) {
      const at = left + this.pixel([place, 0])[0];
      if (at < left - 1 || at > left + this.width + 1) continue;
      parts.push(draw("path", { class: "rule", d: `M${at} ${this.top}V${bottom}` }), hasTicks ? text(name, { x: at, y: bottom + 15 }) : "");
    }
    for (const [place, name] of ticksOf(y, this.view[1], Math.max(this.height / 40, 3.5))) {
      const at = this.top + this.pixel([0, place])[1];
      if (at < this.top - 1 || at > bottom + 1) continue;
      parts.push(draw("path", { class: "rule", d: `M${left} ${at}h${this.width}` }), text(name, { x: left - 5, y: at + 4, "text-anchor": "end" }));
    }
    if (!is_map) {
      parts.push(text(x.label, { x: left + this.width / 2, y: bottom + 32 }));
      parts.push(text(y.label.replace("\n", " "), { transform: `translate(12 ${this.top + this.height / 2}) rotate(-90)` }));
    }
    const area = { x: left, y: this.top, width: this.width, height: this.height };
    parts.push(draw("svg", area, ...marks.flatMap((mark) => this.#mark(mark))), draw("rect", { class: "frame", ...area }));
    this.element.setAttribute("height", bottom + (is_map ? 20 : hasTicks ? 38 : 2));
    this.element.replaceChildren(...parts);
  }

  #mark({ points, line, shape, marker }) {
    const pixels = points.map((point) => point && this.pixel(point));
    const drawn = [];
    if (line || shape) {
      const steps = pixels.map((at, index) => (at ? `${pixels[index - 1] ? "L" : "M"}${at[0].toFixed(1)} ${at[1].toFixed(1)}` : ""));
      drawn.push(draw("path", { ...(line ?? shape), d: steps.join("") }));
    }
    for (const at of marker ? pixels.filter((each) => this.#holds(each)) : []) {
      drawn.push(draw("path", { ...marker, transform: `translate(${at})` }));
    }
    return drawn;
  }

  #holds(pixel) {
    return pixel && pixel[0] > -9 && pixel[0] < this.width + 9 && pixel[1] > -9 && pixel[1] < this.height + 9;
  }

  /** Return the text for the point nearest to the pointer, or for the bar under it. */
  tipAt(event) {
    const [across, up] = this.shares(event);
    const [x, y] = [across * this.width, (1 - up) * this.height];
    let nearest = { distance: REACH_PX };
    for (const mark of this.data.marks.filter(({ tips, label }) => tips?.length ?? label)) {
      const pixels = mark.points.map((point) => point && this.pixel(point));
      if (mark.shape) {
        const spans = (value, axis) => pixels.some((at) => at[axis] <= value) && pixels.some((at) => at[axis] >= value);
        if (spans(x, 0) && spans(y, 1)) return mark.tips[0];
        continue;
      }
      pixels.forEach((at, index) => {
        const distance = this.#holds(at) ? Math.hypot(at[0] - x, at[1] - y) - (mark.marker ? 5 : 0) : Infinity;
        if (distance <= nearest.distance) nearest = { distance, mark, index };
      });
    }
    const { mark, index } = nearest;
    if (!mark || mark.tips) return mark?.tips[index % mark.tips.length];
    const figures = [this.data.y, this.data.x].map((axis, at) => `${axis.label}: ${rounded(valueAt(axis, mark.points[index][1 - at]), 4)}`);
    return [mark.label, ...figures].join("\n");
  }
}

/** On a map, a click sends the event `pick`, with a latitude and a longitude. */
class ZoomChart extends HTMLElement {
  #sizes = new ResizeObserver(() => this.clientWidth !== this.#drawnWidth && requestAnimationFrame(() => this.#draw()));
  #tip = make("p", { class: "chart-tip", hidden: true });
  #drawnWidth = 0;
  #panels = [];

  connectedCallback() {
    const { text, panels, legend } = JSON.parse(this.dataset.chart);
    this.#panels = panels.map((data) => new Panel(data));
    const sharedX = [0, 1];
    for (const panel of this.#panels) {
      const { is_map, shares_x, marks } = panel.data;
      panel.view = [shares_x ? sharedX : [0, 1], [0, 1]];
      if (is_map) panel.view = mapView ??= panel.view;
      const timeline = shares_x ? panels.flatMap((each) => each.marks) : [];
      panel.reach = timeline.flatMap(({ points }) => points).reduce((most, point) => Math.max(most, point?.[0] ?? 0), 1);
      panel.focus = marks.findLast(({ marker, points }) => marker && points.length === 1)?.points[0];
      this.#listen(panel);
    }
    const button = (sign, name, act) => {
      const element = make("button", { type: "button", class: "small", "aria-label": name, title: name }, sign);
      element.addEventListener("click", () => {
        this.#panels.filter(({ data }, index) => !(data.shares_x && index)).forEach(act);
        this.#draw();
      });
      return element;
    };
    const tools = [
      button("+", "Zoom in", (panel) => this.#zoom(panel, 0.5)),
      button("−", "Zoom out", (panel) => this.#zoom(panel, 2)),
      button("↺", "Reset the zoom", ({ view }) => view.forEach((range) => range.splice(0, 2, 0, 1))),
    ];
    const picture = make("div", { role: "img", "aria-label": text }, ...this.#panels.map(({ element }) => element));
    const foot = make("div", { class: "chart-foot" }, make("ul", {}, ...legend.map(legendEntry)), make("div", {}, ...tools));
    this.replaceChildren(picture, foot, this.#tip);
    this.#draw();
    this.#sizes.observe(this);
  }

  disconnectedCallback() {
    this.#sizes.disconnect();
  }

  #draw() {
    this.#drawnWidth = this.clientWidth;
    const names = this.#panels.flatMap(({ data }) => data.y.ticks ?? []).map(([, name]) => name.length);
    const left = this.#panels[0].data.is_map ? MARGIN.mapLeft : clamp(7 * Math.max(0, ...names) + 10, MARGIN.left, 130);
    if (this.#drawnWidth) for (const panel of this.#panels) panel.draw(this.#drawnWidth, left);
  }

  /** Scale the view about the pointer's `shares`, or else about the panel's main point. */
  #zoom(panel, factor, shares) {
    panel.view.forEach((range, axis) => {
      const own = panel.focus && !panel.data.shares_x ? shareOf(range, panel.focus[axis]) : -1;
      const isOwn = !shares && own >= 0 && own <= 1;
      const anchor = shares?.[axis] ?? (isOwn ? own : panel.data.shares_x && !range[0] ? 0 : 0.5);
      const size = Math.max((range[1] - range[0]) * factor, 1 / (panel.data.is_map ? MOST_MAP_ZOOM : MOST_ZOOM));
      this.#setRange(panel, axis, between(range, anchor) - (isOwn ? 0.5 : anchor) * size, size);
    });
  }

  #setRange(panel, axis, low, size) {
    const reach = axis ? 1 : panel.reach;
    size = Math.min(size, reach);
    low = clamp(low, 0, reach - size);
    if (panel.canZoom[axis]) panel.view[axis].splice(0, 2, low, low + size);
  }

  #listen(panel) {
    const { element } = panel;
    let drag = null;
    element.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return; // the wheel alone scrolls the page; a pinch sets ctrlKey
      event.preventDefault();
      this.#zoom(panel, Math.exp(clamp(event.deltaY, -50, 50) / 150), panel.shares(event));
      this.#draw();
    });
    element.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      drag = { from: panel.shares(event), view: structuredClone(panel.view), hasMoved: false };
      element.setPointerCapture(event.pointerId);
      this.#showTip(panel.tipAt(event), event);
    });
    element.addEventListener("pointermove", (event) => {
      if (!drag) return this.#showTip(panel.tipAt(event), event);
      const moved = panel.shares(event).map((share, axis) => share - drag.from[axis]);
      drag.hasMoved ||= Math.hypot(moved[0] * panel.width, moved[1] * panel.height) > CLICK_PX;
      if (!drag.hasMoved) return;
      drag.view.forEach(([low, high], axis) => this.#setRange(panel, axis, low - moved[axis] * (high - low), high - low));
      this.#tip.hidden = true;
      this.#draw();
    });
    element.addEventListener("pointerup", (event) => {
      const shares = panel.shares(event);
      if (drag && !drag.hasMoved && panel.data.is_map && shares.every((share) => share >= 0 && share <= 1)) {
        const [longitude, latitude] = [panel.data.x, panel.data.y].map((axis, at) => valueAt(axis, between(panel.view[at], shares[at])).toFixed(1));
        this.dispatchEvent(new CustomEvent("pick", { bubbles: true, detail: { latitude, longitude } }));
      }
      drag = null;
    });
    element.addEventListener("pointercancel", () => (drag = null));
    element.addEventListener("pointerleave", ({ pointerType }) => pointerType === "mouse" && (this.#tip.hidden = true));
  }

  #showTip(text, { clientX, clientY }) {
    this.#tip.hidden = !text;
    this.#tip.textContent = text ?? "";
    const box = this.getBoundingClientRect();
    this.#tip.style.left = `${clamp(clientX - box.left + 12, 0, box.width - this.#tip.offsetWidth)}px`;
    this.#tip.style.top = `${clientY - box.top + 16}px`;
  }
}

function legendEntry({ label, line, marker, shape }) {
  const sample = draw("svg", { viewBox: "-10 -9 20 18", width: 20, height: 18, "aria-hidden": "true" });
  if (line) sample.append(draw("path", { ...line, d: "M-9 0H9" }));
  if (shape) sample.append(draw("path", { ...shape, d: "M-7 -6H7V6H-7Z" }));
  if (marker) sample.append(draw("path", marker));
  return make("li", {}, sample, label);
}

customElements.define("zoom-chart", ZoomChart);
