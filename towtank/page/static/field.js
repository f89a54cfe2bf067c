// A control that shows a value of the service's, and never undoes what a user is doing to it.

import { setClass, setProperty } from "./text.js";

const ANSWER_WITHIN = 2; // s of the run, after which an order has expired

export const isEdited = (control) => control.classList.contains("edited");
export const edit = (control) => setClass(control, "edited", true);

/** What was sent stays in view until the service agrees, or has had its time to. */
export function sent(control, now) {
  setClass(control, "edited", false);
  control.awaitedUntil = now + ANSWER_WITHIN;
}

export function follow(control, value, now) {
  if (isEdited(control)) return;
  if (control.awaitedUntil === undefined) {
    // Writing would drop the selection of a user who is about to type over it.
    if (control === document.activeElement && control.tagName === "INPUT") return;
  } else if (control.value !== value && now < control.awaitedUntil) return;
  control.awaitedUntil = undefined;
  setProperty(control, "value", value);
}
