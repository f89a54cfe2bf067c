// The programme: what it is doing, the time left, the carriage's place, and the controls for them.

import { drawCurve } from "./curve.js";
import { numberIn } from "./numbers.js";
import { give, isBusy } from "./orders.js";
import { addedSince, isDue, showRows } from "./rows.js";
import { byId, fixed, setClass, setProperty, setText } from "./text.js";

const [section, adding, locating] = ["programme", "add", "locate"].map(byId);
const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: "short" });
const WEEKDAY = new Intl.DateTimeFormat("en", { weekday: "long" });
let enabled = {};

const sayIn = (id) => (text, bad) => {
  setText(byId(id), text && `${bad ? "✖ " : ""}${text}`);
  setClass(byId(id), "bad", bad);
};
const [sayOfPause, sayOfAdd, sayOfLocate] = ["pause-answer", "add-answer", "locate-answer"].map(sayIn);

/** `work` may throw a RangeError, which is shown. */
function onSubmit(form, say, work) {
  form.onsubmit = (event) => {
    event.preventDefault();
    try {
      if (!isBusy(form)) work(form.elements);
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      say(error.message, true);
    }
  };
}

function needed(input, name) {
  const value = numberIn(input, name);
  if (value === undefined) throw new RangeError(`Give a ${name}.`);
  return value;
}

function add(store, { kind, amount, hold, acceleration, label }) {
  const row = {
    ...(kind.value === "ship" ? { thrust: "ship" } : { [kind.value]: needed(amount, kind.value) }),
    hold: numberIn(hold, "hold"),
    acceleration: numberIn(acceleration, "acceleration"),
    label: label.value,
  };
  const [count, typed] = [store.rows.length, [amount, label].map((input) => [input, input.value])];
  const outcome = () => {
    const added = addedSince(store, count, row);
    if (added && typed.every(([input, text]) => input.value === text)) for (const [input] of typed) input.value = "";
    return added && `Row ${added} is added.`;
  };
  give(store, adding, "add", row, outcome, sayOfAdd);
}

function locate(store, elements) {
  const position = needed(elements.position, "position");
  const since = store.frame.health.time;
  const isIt = (event) => event.kind === "located" && event.position === position && event.time >= since;
  const outcome = () => store.frame.events.some(isIt) && `It is taken to be at ${position} m.`;
  give(store, locating, "locate", { position }, outcome, sayOfLocate);
}

function showKind() {
  setProperty(adding.elements.amount, "disabled", adding.elements.kind.value === "ship");
}

export function connectProgramme(store) {
  for (const action of ["pause", "resume"]) {
    const outcome = () => store.frame.health.programme.paused === (action === "pause") && "";
    byId(action).onclick = () => give(store, byId("pause"), action, {}, outcome, sayOfPause);
  }
  onSubmit(adding, sayOfAdd, (elements) => add(store, elements));
  onSubmit(locating, sayOfLocate, (elements) => locate(store, elements));
  adding.elements.kind.onchange = showKind;
}

const isOver = (programme) => programme.doing === "The programme is over.";

/** Also between frames, as the data grow stale. */
export function enableProgramme({ frame, rows }, stale) {
  const programme = frame?.health.programme;
  if (!programme) return;
  const off = Boolean(stale) || isOver(programme);
  setProperty(byId("pause"), "disabled", off || programme.paused);
  setProperty(byId("resume"), "disabled", off || !programme.paused);
  if (off === enabled.off && rows === enabled.rows) return;
  enabled = { off, rows };
  for (const button of section.querySelectorAll("li button, form button")) setProperty(button, "disabled", off);
}

function span(seconds) {
  if (seconds < 55) return `${Math.max(10, 10 * Math.round(seconds / 10))} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

function timeLeft({ about, age, health }, held) {
  const { programme } = health;
  if (!(programme.time_left > 0) || isOver(programme)) return "";
  const seconds = programme.time_left / about.pace;
  const [now, end] = [new Date(), new Date(Date.now() + 1000 * (seconds - age))];
  const day = end.toDateString() === now.toDateString() ? "" : ` on ${WEEKDAY.format(end)}`;
  return `About ${span(seconds)} left, until ${CLOCK.format(end)}${day}${held ? " if it goes on now" : ""}`;
}

function tally({ done, rows: count }, rows) {
  const failed = rows.filter(({ status }) => status === "failed").length;
  const skipped = rows.filter((row) => row.status === "pending" && !isDue(row)).length;
  return [`${done} of ${count} done`, failed && `${failed} failed`, skipped && `${skipped} skipped`].filter(Boolean).join(", ");
}

function showCarriage({ low, high, speed, travel }) {
  const known = [low, high].every(Number.isFinite);
  const doubt = (high - low) / 2;
  const place = known ? `${fixed(low + doubt, 2)}${doubt >= 0.005 ? ` ± ${fixed(doubt, 2)}` : ""} m of ${travel}` : "not known";
  const motion = Math.abs(speed) >= 0.005 ? `, ${speed > 0 ? "ahead" : "astern"} at ${fixed(Math.abs(speed), 2)} m/s` : "";
  setText(byId("place"), `Carriage: ${place}${motion}`);
  const [from, to] = (known ? [low, high] : [0, travel]).map((at) => Math.round(1000 * Math.min(1, Math.max(0, at / travel))) / 10);
  const { style } = byId("travel").firstChild;
  setProperty(style, "left", `${from}%`);
  setProperty(style, "right", `${Number((100 - to).toFixed(1))}%`);
}

export function showProgramme(store, fresh) {
  const { about, health } = store.frame;
  const { programme } = health;
  setProperty(section, "hidden", !programme);
  setClass(document.body, "over", programme && isOver(programme));
  if (!programme) return;
  if (fresh) for (const say of [sayOfPause, sayOfAdd, sayOfLocate]) say("");
  const { driven, paused, doing, carriage } = programme;
  const held = !isOver(programme) && (paused || (driven && ["idle", "tripped"].includes(health.state)));
  const pausing = held && paused && !doing.startsWith("Paused") && programme.row !== null;
  setText(byId("doing"), pausing ? `${doing} Then it pauses.` : doing);
  setClass(byId("doing"), "held", held);
  setText(byId("tally"), `${driven ? "" : "Driven by hand. "}${tally(programme, store.rows)}`);
  setText(byId("time-left"), timeLeft(store.frame, held));
  setProperty(byId("carriage"), "hidden", !carriage);
  if (carriage) showCarriage(carriage);
  setProperty(locating, "hidden", !about.actions.includes("locate"));
  for (const option of adding.elements.kind.options) setProperty(option, "disabled", !driven && option.value !== "speed");
  showRows(store, fresh);
  drawCurve(store);
}
