// The buttons, the settings and the note.

import { edit, follow, isEdited, sent } from "./field.js";
import { commaToPoint } from "./numbers.js";
import { pressStop } from "./stop.js";
import { byId, capital, element, fill, setProperty, setText, words } from "./text.js";

const ALLOWED_IN = { arm: ["idle"], disarm: ["arming", "running"], reset: ["tripped"] };
const MISHAPS = ["unplug", "overload"];
const buttons = document.querySelectorAll("[data-action]");
const settings = byId("settings");

export function connectControls(store) {
  byId("stop").onclick = () => pressStop(store);
  const detailsOf = (action) => (action === "unplug" ? { instrument: store.frame.about.simulated[0], seconds: 3 } : {});
  for (const button of buttons) button.onclick = () => store.order(button.dataset.action, detailsOf(button.dataset.action));
  settings.addEventListener("beforeinput", commaToPoint);
  settings.oninput = (event) => edit(event.target);
  settings.onsubmit = (event) => {
    event.preventDefault();
    const edited = [...settings.elements].filter(isEdited);
    const values = Object.fromEntries(edited.map((input) => [input.name, input.valueAsNumber]));
    if (edited.length && store.order("set", { values })) for (const input of edited) sent(input, store.frame.health.time);
  };
  byId("note").onsubmit = (event) => {
    event.preventDefault();
    if (store.order("note", { text: event.target.elements.text.value })) event.target.reset();
  };
}

/** `state` is the supervisor's, or nothing if it is not known now. */
export function enableControls(state) {
  for (const button of document.querySelectorAll("aside button")) {
    setProperty(button, "disabled", !state || ALLOWED_IN[button.dataset.action]?.includes(state) === false);
  }
}

function field(name) {
  return element("label", element("span"), Object.assign(element("input"), { name, type: "number", step: "any", required: true }));
}

export function showControls({ run, about, health, units }) {
  for (const button of buttons) {
    const { action } = button.dataset;
    const idle = (action === "zero" && !about.tank) || (MISHAPS.includes(action) && !health.programme);
    setProperty(button, "hidden", !about.actions.includes(action) || idle);
  }
  const names = about.only_carriage ? [] : Object.keys(health.settings);
  setProperty(settings, "hidden", !names.length);
  fill(settings.firstChild, names.map((name) => [run, name]), ([, name]) => field(name));
  const held = Object.keys(health.signals).find((name) => name.endsWith("_setpoint"));
  const unitOf = { "governor.setpoint": units[held], "autopilot.heading": "deg", "autopilot.speed": "m/s" };
  for (const { firstChild: title, lastChild: input } of settings.firstChild.children) {
    const [label, unit] = [capital(words(input.name.replace(".", " "))), unitOf[input.name]];
    setText(title, unit ? `${label} [${unit}]` : label);
    follow(input, String(Number(health.settings[input.name].toPrecision(8))), health.time);
  }
}
