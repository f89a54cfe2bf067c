// The values of a scene under the pointer.

import { fixed, rounded } from "./text.js";

const REACH = 24; // px

function nearest({ x, y, low }, distance) {
  let found = { away: REACH };
  for (let k = 0; k < x.length; k++) {
    if (x[k] === null || (y ?? low)[k] === null) continue;
    const away = distance(x[k], y?.[k]);
    if (away <= found.away) found = { k, away };
  }
  return found;
}

const valueOf = ({ y, low, high }, k) => (y ? rounded(y[k]) : `${rounded(low[k])} to ${rounded(high[k])}`);

/** Lines of text, and the place that they are for. A scene that is not `square` is read by x alone.
 * If its points are `apart`, a neighbour's value is not given for this place. */
export function reading(scene, { toX, toY }, [xAxis, yAxis], pointer) {
  const distance = (x, y) => Math.hypot(toX(x) - pointer.x, scene.square ? toY(y) - pointer.y : 0);
  const found = scene.traces.filter(({ name }) => name).map((trace) => ({ trace, ...nearest(trace, distance) })).filter(({ k }) => k !== undefined);
  if (!found.length) return undefined;
  const best = found.reduce((one, other) => (other.away < one.away ? other : one));
  const x = best.trace.x[best.k];
  const unit = (axis) => (axis.unit === "-" ? "" : ` ${axis.unit}`);
  const stage = scene.stages?.find(([start, end]) => start <= x && x <= end);
  const title = `${xAxis.name} ${fixed(x, 2)}${unit(xAxis)}${stage ? `, ${stage[2]}` : ""}`;
  const lines = scene.square
    ? [`${yAxis.name} ${fixed(best.trace.y[best.k], 2)}${unit(yAxis)}`]
    : found
        .filter(({ trace, k }) => !scene.apart || Math.abs(toX(trace.x[k]) - toX(x)) < 2)
        .map(({ trace, k }) => (trace.bare ? trace.name : `${trace.name} ${valueOf(trace, k)}${unit(yAxis)}`));
  return { text: [title, ...lines].join("\n"), left: toX(x) };
}
