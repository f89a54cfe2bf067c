// The parts of the page that are words: the verdict, the loads and the log.

import { channelQuality, showValue } from "./quality.js";
import { byId, capital, element, fill, fixed, interval, keep, rounded, setClass, setProperty, setText, words } from "./text.js";
import { whenInView } from "./view.js";

function heading(tow, result) {
  if (!tow) return ["", "Waiting for a tow"];
  const name = `Tow ${tow.number}${tow.label ? ` (${tow.label})` : ""}`;
  if (!tow.counted) {
    const shown = result ? ` The results shown are those of tow ${result.number}.` : "";
    return ["", `${name}: ${tow.struck ? "struck out" : `${tow.nudge ? "a nudge" : tow.direction}, not counted`}.${shown}`];
  }
  if (!tow.finished) return ["", `${name}: under way`];
  return tow.repeat_because.length ? ["repeat", `${name}: ✖ repeat, because…`] : ["good", `${name}: ✔ good run`];
}

function showProvisional(found) {
  const resistance = () => interval(found.top_resistance, `N at ${fixed(found.top_speed, 2)} m/s`);
  const mass = () => `total mass ${interval(found.total_mass, "kg")}`;
  setText(byId("provisional"), found ? `Provisional, not yet screened: ${resistance()}, ${mass()}` : "");
}

export function showLatest(frame) {
  const { latest, stage } = frame.health;
  const [name, speed, force] = byId("stage").children;
  setText(name, capital(stage ?? ""));
  showValue(speed, `${fixed(latest.speed, 3)} m/s`, channelQuality(frame, "speed"));
  showValue(force, `${fixed(latest.force, 2)} N`, channelQuality(frame, "force", ...frame.about.force));
  showProvisional(frame.provisional);
}

export function showVerdict({ tow: latestTow, result }) {
  const [kind, title] = heading(latestTow, result);
  setProperty(byId("verdict"), "className", kind);
  setText(byId("verdict").firstChild, title);
  const tow = latestTow?.counted ? latestTow : result;
  const doubts = tow?.finished ? tow.repeat_because : [];
  const remarks = (tow?.warnings ?? []).filter((text) => !doubts.includes(text));
  fill(byId("verdict").lastChild, [...doubts, ...remarks.map((text) => `Note: ${text}`)], (text) => element("li", text));

  const found = result?.estimate;
  setText(byId("b-value"), interval(found?.b, "N s²/m²"));
  setText(byId("c-value"), interval(found?.c, "N s/m"));
  setText(byId("mass-name"), found && !found.added_mass ? "Total mass" : "Added mass");
  setText(byId("mass-value"), interval(found?.added_mass ?? found?.total_mass, "kg"));
  setText(byId("curve-value"), interval(found?.top_resistance, `N at ${fixed(found?.top_speed, 2)} m/s`));
}

function loadRow() {
  const name = Object.assign(element("th"), { scope: "row" });
  return element("tr", name, element("td"), element("td", element("meter")), element("td"));
}

function showLoad(row, frame, name, range) {
  const [label, reading, { firstChild: meter }, share] = row.children;
  const [value, fault] = [frame.loads[name], channelQuality(frame, name)];
  const percent = Number.isFinite(value) ? Math.round((100 * Math.abs(value)) / range) : NaN;
  setText(label, capital(name));
  showValue(reading, `${fixed(value, name[0] === "f" ? 2 : 3)} ${frame.units[name]}`, fault);
  setClass(row, "faded", fault);
  setProperty(meter, "hidden", !range);
  setProperty(meter, "ariaLabel", `${name} against its range`);
  setProperty(meter, "value", Math.min(1, percent / 100) || 0);
  setText(share, range ? `${fixed(percent, 0)} % of ${range}` : "no range given");
}

export function showLoads(frame) {
  setText(byId("overload"), frame.overloaded ? "⚠ overloaded" : "");
  const loads = Object.entries(frame.about.loads);
  const rows = keep(byId("loads"), loads.length, loadRow);
  whenInView(byId("loads"), () => rows.forEach((row, at) => showLoad(row, frame, ...loads[at])));
}

const SAYINGS = {
  note: (event) => `Note: ${event.text}`,
  warning: (event) => `⚠ ${event.text}`,
  refused: (event) => `✖ Not done: ${event.reason}`,
  state: (event) => event.state !== "tripped" && capital(event.state),
  set: (event) => Object.entries(event.values).map(([key, value]) => `${words(key)} = ${rounded(value)}`).join(", "),
  safe: (event) => `${event.actuator} is at its safe value`,
  zero: () => "Zeroed",
  zeroing: () => "The zero will be taken when the carriage has been still for a few seconds",
  label: ({ tow, label, struck }) =>
    `Tow ${tow}: ${[label !== null && `“${label}”`, struck !== null && (struck ? "struck out" : "restored")].filter(Boolean).join(", ")}`,
  direction: (event) => `Results are for tows ${event.direction}`,
  row: ({ row, status, reason }) => status !== "failed" && `Row ${row}${status === "done" ? " is done" : `: ${reason}`}`,
  located: (event) => `The carriage is taken to be at ${event.position} m`,
  tow: () => "Tow started",
  back: (event) => `${event.instrument} is back`,
  recording: (event) => `Recording to ${event.path}`,
};

export const saying = (event) => Object.hasOwn(SAYINGS, event.kind) && SAYINGS[event.kind](event);

export function showLog({ events, health }) {
  const lines = events.filter(saying).map((event) => `${fixed(event.time, 1)} s  ${saying(event)}`);
  const earlier = health.warnings.filter((text) => !events.some((event) => event.text === text));
  fill(byId("log"), [...earlier.map((text) => `⚠ ${text}`), ...lines].reverse(), (text) => element("li", text));
}
