// One plot: a canvas, with its axes' labels, its legend and its values on hover as text around it.

import { reading } from "./hover.js";
import { layOut, paint, paintKey } from "./paint.js";
import { element, fill, setProperty, setText } from "./text.js";
import { forget, whenInView } from "./view.js";

const part = (tag, className, ...children) => Object.assign(element(tag, ...children), { className });
const label = ({ name, unit }) => `${name} [${unit}]`;

/** A canvas in main memory: these plots are small, and a tank's computer may have no GPU. */
function penFor(canvas, { width, height, ratio }, alpha) {
  Object.assign(canvas, { width: Math.round(width * ratio), height: Math.round(height * ratio) });
  const pen = canvas.getContext("2d", { alpha, willReadFrequently: true });
  pen.scale(ratio, ratio);
  pen.font = "12px system-ui, sans-serif";
  return pen;
}

function legendEntry([name, style]) {
  const key = element("canvas");
  paintKey(penFor(key, { width: 24, height: 20, ratio: devicePixelRatio }, true), style, 24, 20);
  return element("span", key, name);
}

export class Plot {
  #canvas = Object.assign(element("canvas"), { role: "img" });
  #legend = part("div", "legend");
  #tip = Object.assign(part("div", "tip"), { hidden: true });
  #rule = Object.assign(part("div", "rule"), { hidden: true });
  #resizes = new ResizeObserver(([{ contentRect }]) => this.#resize(contentRect));
  #node; #axes; #size; #pen; #inputs; #compose; #scene; #layout; #pointer; #painted;

  /** Each axis has a `name` and a `unit`. */
  constructor(node, xAxis, yAxis, { legend = true } = {}) {
    [this.#node, this.#axes] = [node, [xAxis, yAxis]];
    const area = part("div", "area", this.#canvas, this.#rule, this.#tip);
    this.#legend.hidden = !legend;
    node.className = "plot";
    node.replaceChildren(this.#legend, part("div", "ytitle", label(yAxis)), area, part("div", "xtitle", label(xAxis)));
    this.#canvas.onpointermove = this.#canvas.onpointerdown = (event) => this.#point({ x: event.offsetX, y: event.offsetY });
    // A finger leaves as soon as it is lifted, so its reading stays until the next touch elsewhere.
    this.#canvas.onpointerleave = (event) => event.pointerType !== "touch" && this.#point(undefined);
    document.addEventListener("pointerdown", this.#touchedElsewhere);
    this.#resizes.observe(area);
  }

  /**
   * `compose` gives the scene. It is called only in view, and only if the `inputs` have changed.
   *
   * A scene whose lines only grow at their right ends has a `tail`. Between its `from` and `to` they
   * may yet change, and all else depends on its `rest`. While that stays, only the new part is painted.
   */
  show(inputs, compose) {
    const key = JSON.stringify(inputs);
    if (key === this.#inputs) return;
    [this.#inputs, this.#compose] = [key, compose];
    whenInView(this.#node, this.#draw);
  }

  remove() {
    document.removeEventListener("pointerdown", this.#touchedElsewhere);
    this.#resizes.disconnect();
    forget(this.#node);
  }

  #touchedElsewhere = (event) => event.target !== this.#canvas && this.#point(undefined);

  #resize({ width, height }) {
    this.#size = { width: Math.floor(width), height: Math.floor(height) };
    whenInView(this.#node, this.#draw);
  }

  #draw = () => {
    const size = this.#size;
    if (!size?.width || !this.#compose) return;
    if (size.ratio !== devicePixelRatio) {
      [size.ratio, this.#painted] = [devicePixelRatio, undefined];
      this.#pen = penFor(this.#canvas, size, false);
      Object.assign(this.#canvas.style, { width: `${size.width}px`, height: `${size.height}px` });
    }
    const scene = (this.#scene = this.#compose());
    const { tail, xRange, yRange } = scene;
    const key = tail && JSON.stringify([tail.rest, xRange, yRange]);
    if (key && key === this.#painted?.key) {
      this.#painted.extend(scene, this.#painted.until, tail.to);
      this.#painted.until = tail.from;
    } else {
      this.#layout = layOut(scene, size);
      this.#painted = { key, until: tail?.from, extend: paint(this.#pen, scene, this.#layout) };
    }
    this.#describe(scene);
    this.#point(this.#pointer);
  };

  #describe(scene) {
    const named = [...new Map(scene.traces.filter(({ name, x }) => name && x.length).map(({ name, style }) => [name, style]))];
    if (!this.#legend.hidden) fill(this.#legend, scene.traces.length > 1 ? named : [], legendEntry);
    const contents = new Set([...named.map(([name]) => name), ...(scene.stages ?? []).map((stage) => stage[2])]);
    const [across, up] = this.#axes.map(label);
    setProperty(this.#canvas, "ariaLabel", `${up} against ${across}: ${[...contents].join(", ") || "nothing yet"}`);
  }

  #point(pointer) {
    this.#pointer = pointer;
    const found = pointer && this.#scene && reading(this.#scene, this.#layout, this.#axes, pointer);
    for (const node of [this.#tip, this.#rule]) setProperty(node, "hidden", !found);
    if (!found) return;
    setText(this.#tip, found.text);
    const [{ width }, wide] = [this.#size, this.#tip.offsetWidth];
    const beside = found.left + 10 + wide < width ? found.left + 10 : Math.max(0, found.left - 10 - wide);
    this.#rule.style.left = `${Math.round(found.left)}px`;
    this.#tip.style.left = `${Math.round(beside)}px`;
  }
}
