// The programme's list. Each row keeps its height and each button its place, whatever they come to say.

import { beats, give, isBusy } from "./orders.js";
import { byId, element, fixed, interval, keep, rounded, setClass, setProperty, setText } from "./text.js";

const STEADYING = 3; // beats after the list has moved by itself, in which a click may be meant for another row
const list = byId("rows");
let shown = {};
let [pointedAt, moved] = [false, -Infinity];
list.onpointerenter = () => (pointedAt = true);
list.onpointerleave = () => (pointedAt = false);
// A banner in the header pushes the list down by about one row.
new ResizeObserver(() => beats() > 1 && (moved = beats())).observe(document.querySelector("header"));

export const isDue = (row) => row.status === "pending" && !row.skipped;

/** The mean force of a row at a set speed, with its 95 % interval, as a resistance. */
export function pointOf({ status, speed, result }) {
  if (status !== "done" || speed === null || ![result?.speed, result?.force].every(Number.isFinite)) return undefined;
  const [value, half] = [result.force * Math.sign(result.speed), 2 * (result.error ?? NaN)];
  return { speed: Math.abs(result.speed), value, low: value - half, high: value + half };
}

/** The number of a row like this one that has come since the list was `count` long. */
export function addedSince(store, count, { speed = null, thrust = null }) {
  return store.rows.slice(count).find((row) => row.speed === speed && row.thrust === thrust)?.row;
}

function title({ speed, thrust }) {
  if (speed !== null) return `${Math.abs(speed)} m/s${speed < 0 ? " astern" : ""}`;
  return thrust === "ship" ? "Free: ship" : `Free: ${thrust} N`;
}

function particulars({ label, hold, acceleration }) {
  return [label, hold && `${hold} s`, acceleration && `${acceleration} m/s²`].filter(Boolean).join(" · ");
}

function resultOf(row) {
  const point = pointOf(row);
  if (point) return `${Number.isFinite(point.low) ? interval(point, "N") : `${rounded(point.value)} N`} at ${fixed(point.speed, 3)} m/s`;
  const ship = row.result?.ship;
  if (ship) return `${rounded(ship.distance)} m, ${rounded(ship.energy / 1e3)} kJ${ship.planned_energy ? `, planned ${rounded(ship.planned_energy / 1e3)}` : ""}`;
  const speed = row.result?.final_speed ?? row.result?.speed;
  return Number.isFinite(speed) ? `Final speed ${fixed(speed, 3)} m/s${row.result.settled === false ? ", not yet settled" : ""}` : "";
}

/** A class, a heading and a text. */
function stateOf(row, turn) {
  const { status, attempts, reason, skipped } = row;
  if (status === "done") return ["done", attempts > 1 ? `✔ Done at attempt ${attempts}` : "✔ Done", resultOf(row)];
  if (status === "failed") return ["failed", attempts > 1 ? `✖ Failed ${attempts} times` : "✖ Failed", reason ?? ""];
  if (skipped) return ["skipped", "Skipped", reason ?? ""];
  if (turn) return ["current", `▶ ${turn}${reason ? ", again" : ""}`, reason ?? ""];
  return reason ? ["again", "↻ To be repeated", reason] : ["due", "Pending", ""];
}

function order(store, item, button, action) {
  if (isBusy(button)) return;
  if (beats() < moved + STEADYING) return say(item, "The list has just moved. Press again if this is the row.", true);
  const [{ row }, count] = [item, store.rows.length];
  const outcome = () => {
    const now = store.rows[row.row - 1];
    if (action === "skip") return now.skipped && "";
    if (row.status !== "done") return isDue(now) && "";
    const added = addedSince(store, count, row);
    return added && `It is repeated as row ${added}.`;
  };
  give(store, button, action, { row: row.row }, outcome, (text, bad) => say(item, text, bad));
}

function say(item, text, bad) {
  const answer = item.querySelector(".answer");
  setText(answer, text && `${bad ? "✖ " : ""}${text} `);
  setClass(answer, "bad", bad);
}

function newItem(store) {
  const part = (tag, className, ...children) => Object.assign(element(tag, ...children), { className });
  const news = part("p", "news", part("span", "answer"), element("strong"), " ", element("span"), element("small"));
  const [skip, repeat] = ["Skip", ""].map((text) => Object.assign(element("button", text), { type: "button" }));
  const item = element("li", part("b", "number"), part("p", "what", element("b"), element("span")), news, skip, repeat);
  skip.onclick = () => order(store, item, skip, "skip");
  repeat.onclick = () => order(store, item, repeat, "repeat");
  item.onclick = ({ target }) => target.closest("p") && item.classList.toggle("open");
  return item;
}

function showRow(item, row, turn) {
  const key = JSON.stringify([row, turn]);
  if (item.key === key) return;
  const [number, what, news, skip, repeat] = item.children;
  const [kind, heading, text] = stateOf(row, turn);
  if (item.row && JSON.stringify(item.row) !== JSON.stringify(row)) say(item, "");
  Object.assign(item, { key, row, id: `row-${row.row}` });
  item.dataset.state = kind;
  setText(number, String(row.row));
  setText(what.firstChild, title(row));
  setText(what.lastChild, particulars(row));
  [text ? `${heading}:` : heading, text, row.recording?.split(/[\\/]/).at(-1) ?? ""].forEach((each, at) => setText(news.children[at + 1], each));
  const again = kind === "skipped" ? "Restore" : "Repeat";
  setText(repeat, again);
  setProperty(skip, "ariaLabel", `Skip row ${row.row}`);
  setProperty(repeat, "ariaLabel", `${again} row ${row.row}`);
  setClass(skip, "absent", !isDue(row));
  setClass(repeat, "absent", isDue(row));
}

function isInView(item) {
  return item.offsetTop >= list.scrollTop - 1 && item.offsetTop + item.offsetHeight <= list.scrollTop + list.clientHeight + 1;
}

/** The list follows the day, unless the user is at it or has scrolled elsewhere. */
function follow(before, item) {
  if (!item || isInView(item) || (before && (pointedAt || !isInView(before)))) return;
  list.scrollTop = item.offsetTop - item.offsetHeight;
  if (before) moved = beats();
}

export function showRows(store, fresh) {
  const { rows, frame } = store;
  const { row: current, doing } = frame.health.programme;
  const turn = doing.includes(`row ${current}.`) ? "Under way" : "Next";
  if (fresh) {
    list.replaceChildren();
    shown = {};
  }
  if (rows === shown.rows && current === shown.current && turn === shown.turn) return;
  const items = keep(list, rows.length, () => newItem(store));
  rows.forEach((row, at) => showRow(items[at], row, row.row === current && turn));
  const item = items[current - 1];
  if (item !== shown.item) follow(shown.item, item);
  shown = { rows, current, turn, item: item ?? shown.item };
}
