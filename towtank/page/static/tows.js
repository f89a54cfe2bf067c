// The day's tows, each with its label and a button that strikes it out.

import { edit, follow, isEdited, sent } from "./field.js";
import { byId, element, fixed, rounded, setClass, setProperty, setText } from "./text.js";

function summary({ number, direction, counted, finished, struck, steady, repeat_because: doubts }) {
  const point = steady.at(-1);
  const mean = point ? `, ${rounded(Math.abs(point.force))} N at ${fixed(Math.abs(point.speed), 3)} m/s` : "";
  const verdict = !finished ? "under way" : doubts.length ? "✖ repeat" : "✔ good";
  return `${number}. ${direction}${mean}: ${counted ? verdict : struck ? "struck out" : "not counted"}`;
}

function entry(number, store) {
  const input = Object.assign(element("input"), { maxLength: 80, placeholder: "label", ariaLabel: `Label of tow ${number}` });
  const button = Object.assign(element("button"), { type: "button" });
  const item = Object.assign(element("li", element("p"), input, button), { id: `tow-${number}` });
  input.oninput = () => edit(input);
  input.onblur = input.onkeydown = ({ type, key, isComposing }) => {
    const done = type === "blur" || (key === "Enter" && !isComposing);
    if (done && isEdited(input) && store.order("label", { tow: number, text: input.value })) sent(input, store.frame.health.time);
  };
  button.onclick = () => store.order("label", { tow: number, struck: !item.classList.contains("struck") });
  byId("tows").append(item);
  return item;
}

/** Entries are kept, not made anew, so that a label that is being typed is left alone. */
export function showTows(store, fresh) {
  const { tows, direction, health } = store.frame;
  const way = byId("direction");
  way.onchange = () => store.order("direction", { direction: way.value }) && sent(way, store.frame.health.time);
  follow(way, direction ?? "", fresh ? Infinity : health.time);
  const ids = tows.map(({ number }) => `tow-${number}`);
  for (const item of [...byId("tows").children].filter(({ id }) => fresh || !ids.includes(id))) {
    item.querySelector("input").onblur = null; // a half-typed label is not for the next run's tow
    item.remove();
  }
  setProperty(byId("day"), "hidden", !tows.length);
  for (const tow of tows) {
    const item = byId(`tow-${tow.number}`) ?? entry(tow.number, store);
    const [text, input, button] = item.children;
    setClass(item, "struck", tow.struck);
    setClass(item, "uncounted", !tow.counted);
    setText(text, summary(tow));
    setText(button, tow.struck ? "Restore" : "Strike out");
    follow(input, tow.label, health.time);
  }
}
