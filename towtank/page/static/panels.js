// The parts of the page that are words: the verdict, the loads, the health and the log.

import { byId, capital, element, fill, fixed, interval, rounded, setText, words } from "./text.js";

function row([label, text, bad]) {
  const made = element("tr", element("th", label), element("td", bad ? `⚠ ${text}` : text));
  made.firstChild.scope = "row";
  made.classList.toggle("bad", Boolean(bad));
  return made;
}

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

export function showVerdict({ tow: latestTow, result, provisional, health }) {
  const { latest, stage } = health;
  setText(byId("stage"), `${capital(stage ?? "")} · ${fixed(latest.speed, 3)} m/s · ${fixed(latest.force, 2)} N`);
  const [kind, title] = heading(latestTow, result);
  byId("verdict").className = kind;
  setText(byId("verdict").firstChild, title);
  showProvisional(provisional);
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

export function showLoads({ about, loads, units, overloaded }) {
  setText(byId("overload"), overloaded ? "⚠ overloaded" : "");
  const rows = Object.entries(about.loads).map(([name, range]) => [name, range, loads[name]]);
  fill(byId("loads"), rows, ([name, range, value]) => {
    const made = row([capital(name), `${fixed(value, name[0] === "f" ? 2 : 3)} ${units[name]}`]);
    const meter = Object.assign(element("meter"), { max: range ?? 1, value: Math.abs(value ?? 0) });
    meter.ariaLabel = `${name} against its range`;
    const share = range ? `${fixed((100 * Math.abs(value)) / range, 0)} % of ${range}` : "no range given";
    made.append(element("td", range ? meter : ""), element("td", share));
    return made;
  });
}

export function showHealth({ health }) {
  const { instruments, broker, loop, recording, state, reason } = health;
  const rows = [["Supervisor", reason ? `${state}: ${reason}` : state, state === "tripped"]];
  for (const [name, each] of Object.entries(instruments ?? {})) {
    const counts = ["lost", "corrupt", "overloaded", "reconnects"].filter((key) => each[key]);
    const losses = counts.map((key) => `${each[key]} ${key}`).join(", ") || "nothing lost";
    rows.push([name, `${each.failure ?? `${fixed(each.rate, 1)} Hz`}, ${losses}`, each.failure || counts.length]);
  }
  const refused = Object.values(broker.refused).reduce((sum, count) => sum + count, 0);
  rows.push(["Broker", broker.url + (refused ? `, ${refused} bad messages dropped` : "")]);
  if (loop) {
    const late = `99 % within ${fixed(loop.lateness_p99 * 1e3, 2)} ms, ${loop.overruns} overruns`;
    rows.push(["Tick", `${loop.rate} Hz, ${late}`, loop.overruns > 0.01 * loop.ticks]);
  }
  const size = `${recording.path.split(/[\\/]/).at(-1)}, ${fixed(recording.bytes / 1e6, 1)} MB`;
  rows.push(["Recording", recording.failure ?? size, recording.failure || recording.dropped]);
  fill(byId("health"), rows, row);
}

const SAYINGS = {
  note: (event) => `Note: ${event.text}`,
  warning: (event) => `⚠ ${event.text}`,
  refused: (event) => `✖ Not done: ${event.reason}`,
  state: (event) => event.state !== "tripped" && capital(event.state),
  set: (event) => Object.entries(event.values).map(([key, value]) => `${words(key)} = ${rounded(value)}`).join(", "),
  zero: () => "Zeroed",
  zeroing: () => "The zero will be taken when the carriage has been still for a few seconds",
  label: ({ tow, label, struck }) =>
    `Tow ${tow}: ${[label !== null && `“${label}”`, struck !== null && (struck ? "struck out" : "restored")].filter(Boolean).join(", ")}`,
  direction: (event) => `Results are for tows ${event.direction}`,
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
