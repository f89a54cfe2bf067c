// Paints a scene on a canvas. Lines differ in dash as well as in colour, and marks in shape.
//
// A scene has `xRange`, `yRange`, `traces`, and `stages` as rows of start, end and name.
// A trace has a `name`, a `style` from the table below, `x`, and either `y` or `low` and `high`.
// One without a name only guides the eye, and a `bare` one marks places on the x axis.

import { ticks } from "./axes.js";

const [BLUE, ORANGE, INK] = ["#0072b2", "#d55e00", "#1b1f24"];
const MARGIN = { left: 42, right: 12, top: 6, bottom: 19 };
const STYLES = {
  solid: { paint: line, color: BLUE, width: 2 },
  dashed: { paint: line, color: ORANGE, width: 2, dash: [8, 6] },
  dotted: { paint: line, color: INK, width: 1.5, dash: [2, 3] },
  raw: { paint: bars, color: "rgba(120,130,145,0.2)" },
  interval: { paint: band, color: "rgba(0,114,178,0.2)" },
  dot: { paint: marks, color: ORANGE, filled: true, shape: circle(5) },
  ring: { paint: marks, color: ORANGE, shape: circle(4) },
  diamond: { paint: marks, color: INK, shape: polygon([0, -6], [6, 0], [0, 6], [-6, 0]) },
  thin: { paint: line, color: BLUE, width: 1 },
  point: { paint: marks, color: BLUE, filled: true, shape: circle(3.5) },
  whiskers: { paint: whiskers, color: INK },
  flag: { paint: marks, color: "#6b737c", shape: polygon([0, -5], [5, 4], [-5, 4]) },
  raised: { paint: marks, color: ORANGE, filled: true, shape: polygon([0, -7], [7, 5], [-7, 5]) },
  cross: { paint: marks, color: "#b3140c", shape: polygon([-5, -5], [5, 5], [0, 0], [5, -5], [-5, 5], [0, 0]) },
  arrow: { paint: marks, color: ORANGE, filled: true, shape: polygon([0, -10], [6, 7], [0, 3], [-6, 7]) },
};

function circle(radius) {
  return (pen) => pen.arc(0, 0, radius, 0, 2 * Math.PI);
}

function polygon(...corners) {
  return (pen) => corners.forEach(([x, y]) => pen.lineTo(x, y));
}

/** Of the points that follow each other in one column of pixels, only the extremes are drawn. */
function line(pen, { x, y }, { color, width, dash = [] }, { toX, toY, from }) {
  let [lastX, lastY, begun, skipped] = [null, null, false, 0];
  const reach = (k) => {
    const nextX = toX(x[k]);
    const nextY = toY(y[k]);
    if (lastX === null) {
      if (begun) pen.moveTo(nextX, nextY);
      else skipped = 0;
    } else if (begun || nextX >= from - width) {
      if (!begun) pen.moveTo(lastX, lastY);
      pen.lineTo(nextX, nextY);
      begun = true;
    } else skipped += Math.hypot(nextX - lastX, nextY - lastY);
    lastX = nextX;
    lastY = nextY;
  };
  pen.beginPath();
  for (let k = 0; k < x.length; ) {
    if (x[k] === null || y[k] === null) {
      lastX = null;
      k++;
      continue;
    }
    const column = Math.round(toX(x[k]));
    let low = k;
    let high = k;
    for (k++; k < x.length && y[k] !== null && Math.round(toX(x[k])) === column; k++) {
      if (y[k] < y[low]) low = k;
      if (y[k] > y[high]) high = k;
    }
    reach(Math.min(low, high));
    if (low !== high) reach(Math.max(low, high));
  }
  Object.assign(pen, { strokeStyle: color, lineWidth: width, lineJoin: "bevel", lineDashOffset: skipped });
  pen.setLineDash(dash);
  pen.stroke();
  pen.setLineDash([]);
}

/** Upright bars on whole pixels, which cost a small part of what a jagged outline would. */
function bars(pen, { x, low, high }, { color }, { toX, toY, snap, from }) {
  pen.fillStyle = color;
  let [left, least, most] = [snap(toX(x[0])), Infinity, -Infinity];
  for (let k = 0; k < x.length; k++) {
    const right = snap(toX(x[k]));
    if (low[k] !== null && low[k - 1] !== null) {
      least = Math.min(least, low[k]);
      most = Math.max(most, high[k]);
    }
    if (right === left) continue;
    if (most > least && right > from) pen.fillRect(left, snap(toY(most)), right - left, snap(toY(least)) - snap(toY(most)));
    left = right;
    least = Infinity;
    most = -Infinity;
  }
}

function band(pen, { x, low, high }, { color }, { toX, toY }) {
  pen.beginPath();
  for (let k = 0; k < x.length; k++) if (low[k] !== null) pen.lineTo(toX(x[k]), toY(low[k]));
  for (let k = x.length - 1; k >= 0; k--) if (low[k] !== null) pen.lineTo(toX(x[k]), toY(high[k]));
  pen.fillStyle = color;
  pen.fill();
}

function whiskers(pen, { x, low, high }, { color }, { toX, toY }) {
  pen.fillStyle = color;
  for (let k = 0; k < x.length; k++) {
    const [at, top, bottom] = [toX(x[k]), toY(high[k]), toY(low[k])].map(Math.round);
    pen.fillRect(at - 0.5, top, 1, bottom - top);
    for (const end of [top, bottom]) pen.fillRect(at - 6, end - 0.5, 12, 1);
  }
}

function marks(pen, { x, y, angle = 0 }, { color, filled, shape }, { toX, toY }) {
  Object.assign(pen, { fillStyle: color, strokeStyle: color, lineWidth: 1.5 });
  for (let k = 0; k < x.length; k++) {
    if (x[k] === null || y[k] === null) continue;
    pen.save();
    pen.translate(toX(x[k]), toY(y[k]));
    pen.rotate((angle * Math.PI) / 180);
    pen.beginPath();
    shape(pen);
    pen.closePath();
    pen[filled ? "fill" : "stroke"]();
    pen.restore();
  }
}

/** Where a scene's values lie on a canvas of this size, in CSS pixels. */
export function layOut({ xRange, yRange, square }, { width, height, ratio }) {
  const [left, top] = [MARGIN.left, MARGIN.top];
  const [wide, tall] = [width - left - MARGIN.right, height - top - MARGIN.bottom];
  if (square) {
    const perPixel = Math.max((xRange[1] - xRange[0]) / wide, (yRange[1] - yRange[0]) / tall);
    const about = ([low, high], pixels) => [-1, 1].map((side) => (low + high + side * pixels * perPixel) / 2);
    [xRange, yRange] = [about(xRange, wide), about(yRange, tall)];
  }
  const [[x0, x1], [y0, y1]] = [xRange, yRange];
  const toX = (x) => left + ((x - x0) * wide) / (x1 - x0);
  const toY = (y) => top + ((y1 - y) * tall) / (y1 - y0);
  const snap = (at) => Math.round(at * ratio) / ratio;
  return { width, height, left, top, wide, tall, xRange, yRange, toX, toY, snap };
}

/** What lies around the lines: the ticks, and the names of the stages that have room for them. */
function furnish(pen, { stages = [], captioned }, { wide, tall, xRange, yRange, toX, snap }) {
  const captions = (captioned ? stages : [])
    .filter(([start, end, name]) => pen.measureText(name).width < toX(end) - toX(start))
    .map(([start, end, name]) => [name, snap(toX((start + end) / 2))]);
  return { across: ticks(xRange, wide / 60), up: ticks(yRange, tall / 22), captions };
}

function paintTicks(pen, { across, up }, { width, height, left, top, tall, toX, toY, snap }) {
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, width + 1, height + 1);
  Object.assign(pen, { fillStyle: "#444", textAlign: "center" });
  for (const [value, text] of across) pen.fillText(text, snap(toX(value)), top + tall + 15);
  pen.textAlign = "right";
  for (const [value, text] of up) pen.fillText(text, left - 5, snap(toY(value)) + 4, left - 5);
}

function paintGround(pen, stages, { across, up }, { left, top, wide, tall, toX, toY, snap, from }) {
  pen.fillStyle = "#fff";
  pen.fillRect(from - 1, top - 1, left + wide - from + 2, tall + 2);
  for (const [start, end, name] of stages) {
    pen.fillStyle = name === "plateau" ? "#f7f7f8" : "#e8e9ec";
    pen.fillRect(snap(toX(start)), top, snap(toX(end)) - snap(toX(start)), tall);
  }
  const rule = (value, x, y, width, height) => {
    pen.fillStyle = value ? "rgba(27,31,36,0.1)" : "#b8bec6";
    pen.fillRect(x, y, width, height);
  };
  for (const [value] of across) rule(value, snap(toX(value) - 0.5), top, 1, tall);
  for (const [value] of up) rule(value, left, snap(toY(value) - 0.5), wide, 1);
}

function paintBetween(pen, { traces, stages = [] }, furniture, whole, from, to) {
  const layout = { ...whole, from };
  const { top, tall, snap } = layout;
  pen.save();
  pen.beginPath();
  pen.rect(from, snap(top), to - from, snap(tall + 1));
  pen.clip();
  paintGround(pen, stages, furniture, layout);
  for (const trace of traces) STYLES[trace.style].paint(pen, trace, STYLES[trace.style], layout);
  Object.assign(pen, { fillStyle: "#444", textAlign: "center" });
  for (const [name, at] of furniture.captions) pen.fillText(name, at, top + 14);
  pen.restore();
}

/** Paints it all. Returns a function that paints a later scene, on the same axes, between two values of x. */
export function paint(pen, scene, layout) {
  const { left, wide, toX, snap } = layout;
  const furniture = furnish(pen, scene, layout);
  paintTicks(pen, furniture, layout);
  paintBetween(pen, scene, furniture, layout, snap(left), snap(left + wide + 1));
  return (later, start, end) => {
    const [from, to] = [Math.max(left, toX(start) - 4), Math.min(left + wide + 1, toX(end) + 4)];
    paintBetween(pen, later, furniture, layout, snap(from), snap(to));
  };
}

/** A trace's sample in a legend. */
export function paintKey(pen, style, width, height) {
  const single = STYLES[style].shape || style === "whiskers";
  const trace = single ? { x: [width / 2], y: [0], low: [-6], high: [6] } : { x: [0, width], y: [0, 0], low: [-4, -4], high: [4, 4] };
  STYLES[style].paint(pen, trace, STYLES[style], { toX: (x) => x, toY: (y) => height / 2 - y, snap: Math.round, from: 0 });
}
