// A page's server that was restarted in mid-run knows only what came since. The browser adds the rest.

const MOST_EVENTS = 30;
const MOST_TOWS = 40;

function relabelled(tow, events) {
  for (const { kind, tow: number, label, struck } of events) {
    if (kind === "label" && number === tow.number) tow = { ...tow, label: label ?? tow.label, struck: struck ?? tow.struck };
  }
  return tow;
}

/** A frame of the new server's, completed from the frame that was shown before it. */
export function completed(frame, shown) {
  const direction = frame.direction ?? shown.direction;
  const first = frame.tows[0]?.number ?? Infinity;
  const earnest = [...shown.tows, ...frame.tows].some(({ nudge }) => !nudge);
  const judged = (old) => {
    const tow = relabelled(old, frame.events);
    return { ...tow, counted: !tow.struck && !(tow.nudge && earnest) && (direction ?? tow.direction) === tow.direction };
  };
  // `kept` outlasts a strike, so that the result comes back with the tow.
  const kept = [shown.result, shown.kept].find((tow) => tow && tow.number < first);
  const [before, ours] = [kept && judged(kept), shown.tows.filter(({ number }) => number < first).map(judged)];
  const result = frame.result ?? (before?.counted ? before : null);
  const tows = [...ours, ...frame.tows].slice(-MOST_TOWS);
  const others = tows.filter(({ counted, number }) => counted && number !== result?.number);
  const events = shown.events.filter(({ server }) => server !== frame.server);
  return {
    ...frame,
    direction,
    result,
    kept: before,
    tow: frame.tow ?? (shown.tow && judged(shown.tow)),
    tows,
    earlier: ours.length ? others.flatMap(({ steady }) => steady) : frame.earlier,
    stages: [...shown.stages.filter(([start]) => start < (frame.stages[0]?.[0] ?? Infinity)), ...frame.stages].slice(-1000),
    events: [...events, ...frame.events].slice(-MOST_EVENTS),
  };
}
