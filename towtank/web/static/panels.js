// The parts of the page that are words: the verdict, the loads, the health and the log.

import { byId, capital, element, fill, fixed, interval, rounded, setText, words } from "./text.js";

function row([label, text, bad]) {
  const made = element("tr", element("th", label), element("td", bad ? `⚠ ${text}` : text));
  made.firstChild.scope = "row";
  made.classList.toggle("bad", Boolean(bad));
  return made;
}

export function showVerdict({ tow, health }) {
  const { latest, stage } = health;
  setText(byId("stage"), `${capital(stage ?? "")} · ${fixed(latest.speed, 3)} m/s · ${fixed(latest.force, 2)} N`);
  const doubts = tow?.finished ? tow.repeat_because : [];
  const kind = !tow?.finished ? "" : doubts.length ? "repeat" : "good";
  const headings = { "": "under way", good: "✔ good run", repeat: "✖ repeat, because…" };
  byId("verdict").className = kind;
  setText(byId("verdict").firstChild, tow ? `Tow ${tow.number}: ${headings[kind]}` : "Waiting for a tow");
  const remarks = (tow?.warnings ?? []).filter((text) => !doubts.includes(text));
  fill(byId("verdict").lastChild, [...doubts, ...remarks.map((text) => `Note: ${text}`)], (text) => element("li", text));

  const found = tow?.estimate;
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
