// Ties the store, the plots, the panels and the controls together.

import { saying, showHealth, showLoads, showLog, showVerdict } from "./panels.js";
import { clearLoop, drawLoop, drawTank } from "./plots.js";
import { Store } from "./store.js";
import { byId, capital, element, fixed, setText, words } from "./text.js";
import { showTows } from "./tows.js";

const STALE_AFTER = 1.5; // s
const ALLOWED_IN = { arm: ["idle"], disarm: ["arming", "running"], reset: ["tripped"] };
let flash = { text: "", until: 0 };
let lastEvent = 0;

const tell = (text) => {
  flash = { text, until: performance.now() + 6000 };
  showFreshness();
};
const store = new Store(show, () => tell("NOT SENT: there is no link to the service. Use the rig's own switches."));

function showFreshness() {
  const ended = !store.connected || store.frame?.offline;
  const stale = ended || store.age > STALE_AFTER;
  const age = Number.isFinite(store.age) && store.frame.run ? ` What you see is ${fixed(store.age, 0)} s old.` : "";
  const warning = stale ? `${ended ? "No link to the service." : "The service is silent."}${age}` : "";
  document.body.classList.toggle("stale", stale);
  setText(byId("alert"), [performance.now() < flash.until && flash.text, warning].filter(Boolean).join(" "));
  for (const button of document.querySelectorAll("aside button")) {
    const states = ALLOWED_IN[button.dataset.action];
    button.disabled = stale || (states !== undefined && !states.includes(store.frame.health.state));
  }
}

function timeRange(tow, health) {
  if (byId("span").value === "run") return [0, Math.max(30, health.time)];
  if (!tow) return [Math.max(0, health.time - 60), Math.max(30, health.time)];
  // A finished tow stays in view, however long the carriage then rests.
  const from = Math.max(0, tow.start - 5);
  const to = tow.finished ? Math.min(health.time, tow.end + 8) : health.time;
  return [from, Math.max(from + 30, to)];
}

function showSettings({ health, units }, fresh) {
  const form = byId("settings");
  form.hidden = !Object.keys(health.settings).length;
  if (fresh) {
    const held = Object.keys(health.signals).find((name) => name.endsWith("_setpoint"));
    const unitOf = { "governor.setpoint": units[held], "autopilot.heading": "deg", "autopilot.speed": "m/s" };
    const field = (name) => {
      const input = Object.assign(element("input"), { name, type: "number", step: "any", required: true });
      const label = capital(words(name.replace(".", " ")));
      return element("label", unitOf[name] ? `${label} [${unitOf[name]}]` : label, input);
    };
    form.firstChild.replaceChildren(...Object.keys(health.settings).map(field));
  }
  for (const input of form.querySelectorAll("input:not(.edited):not(:focus)")) {
    input.value = Number(health.settings[input.name].toPrecision(8));
  }
}

function show(fresh) {
  const { frame } = store;
  const { about, health, events } = frame;
  if (fresh) {
    clearLoop();
    lastEvent = events.at(-1)?.number ?? 0;
    document.title = `${about.name} · towtank`;
    setText(byId("name"), about.name);
    byId("tank").hidden = !about.tank;
    byId("loop").hidden = !health.loop;
    for (const button of document.querySelectorAll("[data-action]")) {
      const { action } = button.dataset;
      button.hidden = !about.actions.includes(action) || (action === "zero" && !about.tank);
    }
  }
  for (const event of events.filter(({ number, kind }) => number > lastEvent && kind === "refused")) {
    tell(saying(event));
  }
  lastEvent = events.at(-1)?.number ?? 0;
  const tripped = health.state === "tripped";
  document.body.classList.toggle("tripped", tripped);
  setText(byId("state"), `${tripped ? "⚠ " : ""}${capital(health.state)}${health.reason ? `: ${health.reason}` : ""}`);
  showFreshness();
  showSettings(frame, fresh);
  showHealth(frame);
  showLog(frame);
  if (about.tank) {
    showVerdict(frame);
    showLoads(frame);
    showTows(frame, store.order.bind(store), fresh);
    drawTank(store, timeRange(frame.tow, health), timeRange(frame.result, health));
  }
  const whole = byId("span").value === "run";
  if (health.loop) drawLoop(store, [whole ? 0 : Math.max(0, health.time - 120), Math.max(30, health.time)]);
}

byId("stop").onclick = () => store.order("stop");
for (const button of document.querySelectorAll("[data-action]")) {
  button.onclick = () => store.order(button.dataset.action);
}
byId("settings").oninput = (event) => event.target.classList.add("edited");
byId("settings").onsubmit = (event) => {
  event.preventDefault();
  const edited = [...event.target.querySelectorAll(".edited")];
  if (edited.length) store.order("set", { values: Object.fromEntries(edited.map((i) => [i.name, i.valueAsNumber])) });
  for (const input of edited) input.classList.remove("edited");
};
byId("note").onsubmit = (event) => {
  event.preventDefault();
  store.order("note", { text: event.target.elements.text.value });
  event.target.reset();
};
setInterval(showFreshness, 250);
