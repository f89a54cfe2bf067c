// The resistance curve of a programme: the rows that are done, and on the axis the speeds that are not.

import { extent, widened } from "./axes.js";
import { Plot } from "./plot.js";
import { isDue, pointOf } from "./rows.js";
import { byId } from "./text.js";

let plot;

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

function measured(rows, name, mark, line) {
  const points = rows.map(pointOf);
  const [x, y, low, high] = ["speed", "value", "low", "high"].map((key) => points.map((point) => point[key]));
  const speeds = [...new Set(rows.map(({ speed }) => speed))].sort((a, b) => a - b);
  const means = (values) => speeds.map((speed) => mean(values.filter((_, at) => rows[at].speed === speed)));
  return [
    { style: line, x: means(x), y: means(y) },
    { name, style: mark, x, y },
    { name: "95 %", style: "whiskers", x, low, high },
  ];
}

function onAxis(rows, name, style) {
  const x = [...new Set(rows.map(({ speed }) => Math.abs(speed)))];
  return { name, style, x, y: x.map(() => 0), bare: true };
}

export function drawCurve({ rows, version, frame }) {
  plot ??= new Plot(byId("rows-curve"), { name: "speed", unit: "m/s" }, { name: "resistance", unit: "N" });
  const current = frame.health.programme.row;
  plot.show([version, current], () => {
    const towed = rows.filter(({ speed }) => speed !== null);
    const [done, due] = [towed.filter(pointOf), towed.filter(isDue)];
    const traces = [
      ...measured(done.filter(({ speed }) => speed > 0), "done", "point", "thin"),
      ...measured(done.filter(({ speed }) => speed < 0), "astern", "diamond", "dotted"),
      onAxis(due.filter(({ row }) => row !== current), "pending", "flag"),
      onAxis(towed.filter(({ status }) => status === "failed"), "failed", "cross"),
      onAxis(due.filter(({ row }) => row === current), "now", "raised"),
    ];
    const fastest = extent([0], ...traces.map(({ x }) => x))[1] || 1;
    const [low, high] = extent([0], ...traces.flatMap((trace) => (trace.y ? [trace.y] : [trace.low, trace.high])));
    const room = 0.06 * (high - low || 1);
    return { traces, apart: true, xRange: [0, 1.05 * fastest], yRange: widened([low, high > low ? high : 1], room) };
  });
}
