// Ranges and ticks.

const PREFIXES = [[1e9, "G"], [1e6, "M"], [1e3, "k"], [1, ""], [1e-3, "m"], [1e-6, "µ"], [1e-9, "n"], [1e-12, "p"]];

/** The least of 1, 2 or 5 times a power of ten that is at least `size`. */
export function roundStep(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= size * (1 - 1e-9));
}

/** The least and the greatest number in some columns, or nothing if they hold none. */
export function extent(...columns) {
  let [low, high] = [Infinity, -Infinity];
  for (const column of columns) {
    for (const value of column) {
      if (!Number.isFinite(value)) continue;
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  return low <= high ? [low, high] : undefined;
}

/** A range with `room` at each end, rounded outwards so that it stays put while the data move a little. */
export function widened([low, high], room) {
  const least = 1e-9 * Math.max(1, Math.abs(low));
  if (high - low + 2 * room < least) room = Math.max(1, Math.abs(low) / 10);
  const step = roundStep((high - low + 2 * room) / 40);
  return [Math.floor((low - room) / step) * step, Math.ceil((high + room) / step) * step];
}

/** Round values in a range, no more than about `most`, each with its text. */
export function ticks([low, high], most) {
  const step = roundStep((high - low) / Math.max(2, most));
  const size = Math.max(-low, high);
  const plain = size < 1e4 && size >= 1e-2;
  const [unit, prefix] = plain ? [1, ""] : (PREFIXES.find(([each]) => each <= size) ?? PREFIXES.at(-1));
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, k) => {
    const value = (first + k) * step;
    return [value, value ? `${Number((value / unit).toPrecision(10))}${prefix}`.replace("-", "−") : "0"];
  });
}
