// The tank's plots.

import { extent, widened } from "./axes.js";
import { Plot } from "./plot.js";
import { byId } from "./text.js";

const SLOPE_REACH = 5; // points on either side; a heavy model magnifies any noise in the slope
const TIME = { name: "time", unit: "s" };
const SPEED = { name: "speed", unit: "m/s" };
const plots = {
  force: new Plot(byId("force"), TIME, { name: "force", unit: "N" }),
  speed: new Plot(byId("speed"), TIME, SPEED),
  b: new Plot(byId("b"), TIME, { name: "b", unit: "N s²/m²" }, { legend: false }),
  c: new Plot(byId("c"), TIME, { name: "c", unit: "N s/m" }, { legend: false }),
  mass: new Plot(byId("mass"), TIME, { name: "mass", unit: "kg" }, { legend: false }),
  curve: new Plot(byId("curve"), SPEED, { name: "resistance", unit: "N" }),
};

/** The filtered signal sets the scale, since raw noise can be many times its size. */
function roomAround(values, least) {
  const [low, high] = extent([0], values);
  return widened([low, high], Math.max(0.2 * (high - low), least));
}

function stagesWithin(stages, [from, to], now) {
  return stages
    .map(([start, name], at) => [Math.max(start, from), Math.min(stages[at + 1]?.[0] ?? now, to), name])
    .filter(([start, end, name]) => name !== "rest" && end > start);
}

/** The law's force from the filtered speed, which has the same delay as the filtered force. */
function modelForce({ start, sign, b, c, mass }, time, speed) {
  return speed.map((v, k) => {
    const before = speed[k - SLOPE_REACH];
    const after = speed[k + SLOPE_REACH];
    if (time[k] < start - 1 || v == null || before == null || after == null) return null;
    const acceleration = (after - before) / (time[k + SLOPE_REACH] - time[k - SLOPE_REACH]);
    return sign * (b * v * Math.abs(v) + c * v + mass * acceleration);
  });
}

function lawOf({ start, sign, estimate: { b, c, total_mass: mass } }) {
  return { start, sign, b: b.value, c: c.value, mass: mass.value };
}

/** The lines grow with each frame. What lies behind their ends follows the `settled` frame. */
export function drawSignals(store, settled, xRange) {
  const { tow } = settled;
  const table = store.table("tank", ...xRange);
  const stages = stagesWithin(settled.stages, xRange, table.last ?? 0);
  const starts = stages.map(([start, , name]) => [start, name]);
  for (const [name, least, law] of [["force", 1, tow?.estimate && lawOf(tow)], ["speed", 0.1]]) {
    const captioned = name === "force";
    // A caption moves to the middle of its stage as that grows.
    const ends = stages.map(([, end]) => (end !== table.last ? end : captioned && Math.floor(settled.health.time)));
    plots[name].show([table.key, xRange, starts, ends, law], () => {
      const [x, y, low, high] = ["time", name, `${name}_low`, `${name}_high`].map(table.column);
      const traces = [{ name: "raw", style: "raw", x, low, high }, { name: "filtered", style: "solid", x, y }];
      if (law) traces.push({ name: "model", style: "dashed", x, y: modelForce(law, x, table.column("speed")) });
      const tail = table.tail(SLOPE_REACH + 1, starts, ends, law);
      return { traces, stages, captioned, tail, xRange, yRange: roomAround(y, least) };
    });
  }
}

/** The first intervals are many times the last, and must not squeeze it flat. */
function roomForEstimate(value, low, high) {
  const known = [...value.keys()].filter((k) => value[k] !== null);
  if (!known.length) return undefined;
  const last = value[known.at(-1)];
  const reach = known.map((k) => Math.max(high[k] - last, last - low[k]));
  const usual = reach.toSorted((a, b) => a - b)[Math.floor(0.6 * reach.length)];
  return widened([last, last], 1.5 * Math.max(usual, reach.at(-1)));
}

function drawEstimates(store, xRange) {
  const { result, provisional } = store.frame;
  const table = store.table("estimates", ...xRange);
  const mass = result?.estimate && !result.estimate.added_mass ? "total_mass" : "added_mass";
  for (const [id, key] of [["b", "b"], ["c", "c"], ["mass", mass]]) {
    const ring = provisional?.[key] && { x: [provisional.time], y: [provisional[key].value] };
    plots[id].show([table.key, xRange, key, ring], () => {
      const [x, y, low, high] = ["time", `${key}_value`, `${key}_low`, `${key}_high`].map(table.column);
      const traces = [{ name: "95 %", style: "interval", x, low, high }, { name: id, style: "solid", x, y }];
      if (ring) traces.push({ name: "provisional", style: "ring", ...ring });
      return { traces, xRange, yRange: roomForEstimate(y, low, high) ?? roomAround(ring?.y ?? [], 1) };
    });
  }
}

function lawTraces({ b, c, top_speed: top, correlation_b_c: correlation }) {
  const x = Array.from({ length: 31 }, (_, k) => (top * k) / 30);
  const y = x.map((v) => b.value * v * v + c.value * v);
  const half = x.map((v) => {
    const [p, q] = [(b.high - b.value) * v * v, (c.high - c.value) * v];
    return Math.sqrt(Math.max(0, p * p + q * q + 2 * correlation * p * q));
  });
  const [low, high] = [-1, 1].map((side) => y.map((value, k) => value + side * half[k]));
  return [{ name: "95 %", style: "interval", x, low, high }, { name: "law", style: "solid", x, y }];
}

function drawCurve({ result, earlier }) {
  plots.curve.show([result?.estimate, result?.steady, earlier], () => {
    const points = (name, style, steady) => ({
      name,
      style,
      x: steady.map((point) => Math.abs(point.speed)),
      y: steady.map((point) => point.force * Math.sign(point.speed)),
    });
    const traces = result?.estimate ? lawTraces(result.estimate) : [];
    traces.push(points("earlier", "diamond", earlier), points("this tow", "dot", result?.steady ?? []));
    const fastest = extent([0], ...traces.map(({ x }) => x))[1] || 1;
    const [low, high] = extent([0], ...traces.flatMap((trace) => (trace.y ? [trace.y] : [trace.low, trace.high])));
    return { traces, xRange: [0, 1.05 * fastest], yRange: widened([low, high], 0.06 * (high - low)) };
  });
}

export function drawResults(store, range) {
  drawEstimates(store, range);
  drawCurve(store.frame);
}
