// The programme's orders, each followed to its answer, which is shown beside its control.
//
// Waits are counted in beats: frames with news from the service, about four a second at any pace.

const DOUBLE_CLICK = 4;
const PATIENCE = 16;
const UNANSWERED = "No answer came. See whether it was done before you try again.";
const given = new Map();
let [beat, lastTime] = [0, undefined];

export const beats = () => beat;

/** Whether a click on the control is to be passed over, since it may belong to the one before. */
export function isBusy(control) {
  const order = given.get(control);
  return order !== undefined && (!order.answered || beat < order.beat + DOUBLE_CLICK);
}

/** `outcome` gives a text, which may be empty, once the order is seen to be done. `say` shows a text, and whether it is bad. */
export function give(store, control, action, details, outcome, say) {
  if (!store.order(action, details)) return;
  given.delete(control);
  given.set(control, { action, outcome, say, beat });
  say("");
}

/** Returns whether the refusal is of an order from here. The service answers in turn. */
export function takeRefusal({ action, reason }) {
  const order = [...given.values()].find((each) => each.action === action && !each.answered);
  if (!order) return false;
  order.answered = true;
  order.say(reason, true);
  return true;
}

/** With each frame, before its refusals are taken. */
export function followOrders({ health }, fresh) {
  if (fresh) given.clear();
  if (health.time !== lastTime) [beat, lastTime] = [beat + 1, health.time];
  for (const order of given.values()) {
    if (order.answered) continue;
    const text = order.outcome();
    if (typeof text === "string") order.say(text);
    else if (beat > order.beat + PATIENCE) order.say(UNANSWERED, true);
    else continue;
    order.answered = true;
  }
}
