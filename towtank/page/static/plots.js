// The plots. Lines differ in dash as well as in colour.

import { byId, capital, element, rounded, setText, words } from "./text.js";

const STYLES = [
  { color: "#0072b2", width: 2 },
  { color: "#d55e00", width: 2, dash: "dash" },
  { color: "#1b1f24", width: 1.5, dash: "dot" },
];
const SLOPE_REACH = 5; // points on either side; a heavy model magnifies any noise in the slope
const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
const line = (name, x, y, style = 0) => ({ name, x, y, mode: "lines", line: STYLES[style] });

function band(name, x, low, high, fillcolor = "rgba(0,114,178,0.2)") {
  const at = [...x.keys()].filter((k) => low[k] !== null);
  const back = at.toReversed();
  const outline = { x: [...at, ...back].map((k) => x[k]) };
  outline.y = [...at.map((k) => low[k]), ...back.map((k) => high[k])];
  return { name, ...outline, mode: "none", fill: "toself", fillcolor };
}

function draw(node, traces, xLabel, yLabel, { range, yRange, shapes = [], legend = true, square } = {}) {
  const box = node.getBoundingClientRect();
  if (node.data && (box.bottom < 0 || box.top > innerHeight)) return;
  const axis = (label) => ({
    title: { text: literal(label), standoff: 4 },
    gridcolor: "#e6e8eb",
    zerolinecolor: "#b8bec6",
    exponentformat: "SI",
  });
  const layout = {
    width: box.width,
    height: box.height,
    margin: { l: 56, r: 8, t: 6, b: 36 },
    font: { family: "system-ui, sans-serif", size: 12 },
    xaxis: { ...axis(xLabel), range },
    yaxis: { ...axis(yLabel), range: yRange, ...(square ? { scaleanchor: "x" } : { rangemode: "tozero" }) },
    showlegend: legend,
    legend: { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom", bgcolor: "#fff0" },
    shapes,
  };
  Plotly.react(node, traces, layout, { staticPlot: true });
}

/** The filtered signal sets the scale, since raw noise can be many times its size. */
function roomAround(values, least) {
  const [low, high] = [Math.min(0, ...values), Math.max(0, ...values)];
  const room = Math.max(0.2 * (high - low), least);
  return [low - room, high + room];
}

function stageShapes(stages, [from, to], labelled) {
  return stages.flatMap(([start, stage], at) => {
    const [x0, x1] = [Math.max(start, from), stages[at + 1]?.[0] ?? to];
    if (stage === "rest" || x1 <= x0) return [];
    const room = labelled && (x1 - x0) / (to - from) > 0.1;
    const label = { text: room ? stage : "", textposition: "top center", font: { size: 11 } };
    const fillcolor = `rgba(90,100,120,${stage === "plateau" ? 0.05 : 0.14})`;
    return [{ type: "rect", yref: "paper", y0: 0, y1: 1, x0, x1, fillcolor, label, line: { width: 0 }, layer: "below" }];
  });
}

/** The law's force from the filtered speed, which has the same delay as the filtered force. */
function modelForce(tow, time, speed) {
  const { b, c, total_mass: mass } = tow.estimate;
  return speed.map((v, k) => {
    const [before, after] = [speed[k - SLOPE_REACH], speed[k + SLOPE_REACH]];
    if (time[k] < tow.start - 1 || v == null || before == null || after == null) return null;
    const acceleration = (after - before) / (time[k + SLOPE_REACH] - time[k - SLOPE_REACH]);
    return tow.sign * (b.value * v * Math.abs(v) + c.value * v + mass.value * acceleration);
  });
}

function resistanceCurve({ result: tow, earlier }) {
  const traces = [];
  if (tow?.estimate) {
    const { b, c, top_speed: top, correlation_b_c: correlation } = tow.estimate;
    const x = Array.from({ length: 31 }, (_, k) => (top * k) / 30);
    const y = x.map((v) => b.value * v * v + c.value * v);
    const half = x.map((v) => {
      const [p, q] = [(b.high - b.value) * v * v, (c.high - c.value) * v];
      return Math.sqrt(Math.max(0, p * p + q * q + 2 * correlation * p * q));
    });
    const [low, high] = [-1, 1].map((side) => y.map((value, k) => value + side * half[k]));
    traces.push(band("95 %", x, low, high), line("law", x, y));
  }
  const points = (name, steady, symbol, color) => ({
    name,
    x: steady.map((point) => Math.abs(point.speed)),
    y: steady.map((point) => point.force * Math.sign(point.speed)),
    mode: "markers",
    marker: { symbol, color, size: 10 },
  });
  traces.push(points("earlier", earlier, "diamond-open", "#1b1f24"));
  traces.push(points("this tow", tow?.steady ?? [], "circle", "#d55e00"));
  draw(byId("curve"), traces, "speed [m/s]", "resistance [N]");
}

/** The first intervals are many times the last, and must not squeeze it flat. */
function roomForEstimate(value, low, high) {
  const known = [...value.keys()].filter((k) => value[k] !== null);
  if (!known.length) return undefined;
  const last = value[known.at(-1)];
  const reach = known.map((k) => Math.max(high[k] - last, last - low[k]));
  const half = Math.max(1.5 * reach.toSorted((a, b) => a - b)[Math.floor(0.6 * reach.length)], 1.5 * reach.at(-1));
  return [last - half, last + half];
}

export function drawTank(store, range, resultRange) {
  const { tow, result, provisional, stages } = store.frame;
  const column = store.table("tank", range[0]);
  const time = column("time");
  for (const [name, label, least] of [["force", "force [N]", 1], ["speed", "speed [m/s]", 0.1]]) {
    const traces = [
      band("raw", time, column(`${name}_low`), column(`${name}_high`), "rgba(120,130,145,0.22)"),
      line("filtered", time, column(name)),
    ];
    if (name === "force" && tow?.estimate) {
      traces.push(line("model", time, modelForce(tow, time, column("speed")), 1));
    }
    const shapes = stageShapes(stages, range, name === "force");
    draw(byId(name), traces, "time [s]", label, { range, shapes, yRange: roomAround(column(name), least) });
  }
  const estimate = store.table("estimates", resultRange[0], resultRange[1]);
  const mass = result?.estimate && !result.estimate.added_mass ? "total_mass" : "added_mass";
  for (const [id, key, label] of [["b", "b", "b [N s²/m²]"], ["c", "c", "c [N s/m]"], ["mass", mass, "mass [kg]"]]) {
    const [x, value, low, high] = ["time", `${key}_value`, `${key}_low`, `${key}_high`].map(estimate);
    const traces = [band("95 %", x, low, high), line(key, x, value)];
    if (provisional?.[key]) {
      const marker = { symbol: "circle-open", size: 8, color: "#d55e00" };
      traces.push({ name: "provisional", x: [provisional.time], y: [provisional[key].value], mode: "markers", marker });
    }
    const yRange = roomForEstimate(value, low, high);
    draw(byId(id), traces, "time [s]", label, { range: resultRange, yRange, legend: false });
  }
  resistanceCurve(store.frame);
}

function loopFigure(id, title, square) {
  if (!byId(`loop-${id}`)) {
    const figure = element("figure", element("figcaption", title, element("output")), element("div"));
    figure.id = `loop-${id}`;
    figure.classList.toggle("square", square);
    byId("loop-plots").append(figure);
  }
  return byId(`loop-${id}`);
}

export function drawLoop(store, range) {
  const { about, units, health } = store.frame;
  const has = (name) => name in health.signals;
  const column = store.table("loop", range[0]);
  const held = Object.keys(health.signals).filter((name) => name.endsWith("_setpoint"));
  const names = [...held.map((name) => name.replace("_setpoint", "")), "speed", ...about.actuators, "thrust", "power"];
  for (const name of new Set(names.filter(has))) {
    const [actuator, unit] = [about.actuators.includes(name), units[name]];
    const figure = loopFigure(name, capital(words(name === "speed" ? "vessel speed" : name)), false);
    setText(figure.querySelector("output"), `${rounded(health.signals[name])} ${unit === "-" ? "" : unit}`);
    const traces = [line(actuator ? "feedback" : "actual", column("time"), column(name))];
    for (const [ending, style] of [["setpoint", 1], ["command", 1], ["measured", 2]]) {
      const other = `${name}_${ending}`;
      if (has(other)) traces.push(line(words(ending), column("time"), column(other), style));
    }
    draw(figure.lastChild, traces, "time [s]", `${words(name)} [${unit}]`, { range, legend: traces.length > 1 });
  }
  if (has("north")) {
    const whole = store.table("loop", -Infinity);
    const here = { name: "vessel", x: [health.signals.east], y: [health.signals.north], mode: "markers" };
    here.marker = { symbol: "arrow", angle: health.signals.heading, size: 16, color: "#d55e00" };
    const traces = [line("track", whole("east"), whole("north")), here];
    if (about.path) traces.unshift(line("path", about.path.map((p) => p[1]), about.path.map((p) => p[0]), 2));
    draw(loopFigure("track", "Track", true).lastChild, traces, "east [m]", "north [m]", { square: true });
  }
}

export function clearLoop() {
  for (const plot of byId("loop-plots").querySelectorAll("figure > div")) Plotly.purge(plot);
  byId("loop-plots").replaceChildren();
}
