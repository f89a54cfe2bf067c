// The loop's plots, and the track.

import { extent, widened } from "./axes.js";
import { Plot } from "./plot.js";
import { showValue, signalQuality } from "./quality.js";
import { byId, capital, element, rounded, words } from "./text.js";
import { forget, whenInView } from "./view.js";

const COMPANIONS = [["setpoint", "dashed"], ["command", "dashed"], ["measured", "dotted"]];
const TITLES = { speed: "vessel speed", carriage: "carriage drive" };
const AXES = { carriage: "speed", carriage_position: "position" };
const figures = new Map();

function figureFor(id, title, xAxis, yAxis) {
  if (!figures.has(id)) {
    const [output, area] = [element("output"), element("div")];
    const node = Object.assign(element("figure", element("figcaption", title, output), area), { id: `loop-${id}` });
    byId("loop-plots").append(node);
    figures.set(id, { node, output, plot: new Plot(area, xAxis, yAxis) });
  }
  return figures.get(id);
}

function roomFor(columns) {
  const [low, high] = extent([0], ...columns);
  return widened([low, high], 0.06 * (high - low));
}

function drawSignal({ frame }, name, table, xRange) {
  const { about, units, health } = frame;
  const title = capital(TITLES[name] ?? words(name));
  const unit = units[name] ?? "-";
  const { node, output, plot } = figureFor(name, title, { name: "time", unit: "s" }, { name: AXES[name] ?? words(name), unit });
  whenInView(node, () => {
    showValue(output, `${rounded(health.signals[name])} ${unit === "-" ? "" : unit}`, signalQuality(frame, name));
  });
  plot.show([table.key, xRange], () => {
    const x = table.column("time");
    const traces = [{ name: about.actuators.includes(name) ? "feedback" : "actual", style: "solid", x, y: table.column(name) }];
    for (const [ending, style] of COMPANIONS) {
      const other = `${name}_${ending}`;
      if (other in health.signals) traces.push({ name: words(ending), style, x, y: table.column(other) });
    }
    return { traces, tail: table.tail(1), xRange, yRange: roomFor(traces.map(({ y }) => y)) };
  });
}

function drawTrack(store) {
  const { about, health } = store.frame;
  const table = store.table("loop", -Infinity, Infinity);
  const { plot } = figureFor("track", "Track", { name: "east", unit: "m" }, { name: "north", unit: "m" });
  plot.show([table.key], () => {
    const { east, north, heading } = health.signals;
    const traces = [
      { name: "track", style: "solid", x: table.column("east"), y: table.column("north") },
      { name: "vessel", style: "arrow", x: [east], y: [north], angle: heading },
    ];
    const { path } = about;
    if (path) traces.unshift({ name: "path", style: "dotted", x: path.map((p) => p[1]), y: path.map((p) => p[0]) });
    const [across, up] = ["x", "y"].map((axis) => extent(...traces.map((trace) => trace[axis])) ?? [0, 0]);
    const room = Math.max(0.5, 0.06 * (across[1] - across[0]), 0.06 * (up[1] - up[0]));
    return { traces, square: true, xRange: widened(across, room), yRange: widened(up, room) };
  });
}

export function drawLoop(store, range) {
  const { about, health } = store.frame;
  const table = store.table("loop", ...range);
  const held = Object.keys(health.signals).filter((name) => name.endsWith("_setpoint"));
  const names = [...held.map((name) => name.replace("_setpoint", "")), "speed", ...about.actuators, "carriage_position", "thrust", "power"];
  for (const name of new Set(names)) if (name in health.signals) drawSignal(store, name, table, range);
  if ("north" in health.signals) drawTrack(store);
}

export function clearLoop() {
  for (const { node, plot } of figures.values()) {
    plot.remove();
    forget(node);
    node.remove();
  }
  figures.clear();
}
