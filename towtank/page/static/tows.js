// The day's tows, each with its label and a button that strikes it out.

import { byId, element, fixed, rounded, setText } from "./text.js";

function summary({ number, direction, counted, finished, struck, steady, repeat_because: doubts }) {
  const point = steady.at(-1);
  const mean = point ? `, ${rounded(Math.abs(point.force))} N at ${fixed(Math.abs(point.speed), 3)} m/s` : "";
  const verdict = !finished ? "under way" : doubts.length ? "✖ repeat" : "✔ good";
  return `${number}. ${direction}${mean}: ${counted ? verdict : struck ? "struck out" : "not counted"}`;
}

function entry(number, order) {
  const input = Object.assign(element("input"), { maxLength: 80, placeholder: "label", ariaLabel: `Label of tow ${number}` });
  const button = Object.assign(element("button"), { type: "button" });
  const item = Object.assign(element("li", element("p"), input, button), { id: `tow-${number}` });
  input.onchange = () => order("label", { tow: number, text: input.value });
  button.onclick = () => order("label", { tow: number, struck: !item.classList.contains("struck") });
  byId("tows").append(item);
  return item;
}

/** Entries are kept, not made anew, so that a label that is being typed is left alone. */
export function showTows({ tows, direction }, order, fresh) {
  const way = byId("direction");
  way.onchange = () => order("direction", { direction: way.value });
  if (way !== document.activeElement) way.value = direction ?? "";
  const ids = tows.map(({ number }) => `tow-${number}`);
  for (const item of [...byId("tows").children]) if (fresh || !ids.includes(item.id)) item.remove();
  byId("day").hidden = !tows.length;
  for (const tow of tows) {
    const item = byId(`tow-${tow.number}`) ?? entry(tow.number, order);
    const [text, input, button] = item.children;
    item.classList.toggle("struck", tow.struck);
    item.classList.toggle("uncounted", !tow.counted);
    setText(text, summary(tow));
    setText(button, tow.struck ? "Restore" : "Strike out");
    if (input !== document.activeElement) input.value = tow.label;
  }
}
