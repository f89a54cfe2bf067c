// Ties the store, the plots, the panels and the controls together.

import { roundStep } from "./axes.js";
import { connectControls, enableControls, showControls } from "./controls.js";
import { showFaults, showHealth } from "./health.js";
import { clearLoop, drawLoop } from "./loop.js";
import { followOrders, takeRefusal } from "./orders.js";
import { saying, showLatest, showLoads, showLog, showVerdict } from "./panels.js";
import { connectProgramme, enableProgramme, showProgramme } from "./programme.js";
import { followStop, showStop } from "./stop.js";
import { Store } from "./store.js";
import { drawResults, drawSignals } from "./tank.js";
import { byId, capital, fixed, setClass, setProperty, setText } from "./text.js";
import { showTows } from "./tows.js";

const STALE_AFTER = 1.5; // s
const SETTLE_EVERY = 4; // frames
let flash = { text: "", until: 0 };
let lastEvent = {};
let settled = {};
let recheck;

const tell = (text) => {
  flash = { text, until: performance.now() + 6000 };
  showFreshness();
};
const store = new Store(show, () => tell("NOT SENT: there is no link to the service. Use the rig's own switches."));

function showFreshness() {
  const ended = !store.connected || store.frame?.offline;
  const stale = ended || store.age > STALE_AFTER;
  const age = store.frame ? ` What you see is ${fixed(store.age, 0)} s old.` : "";
  const over = ended && document.body.classList.contains("over") ? "The programme is over. " : "";
  const warning = stale ? `${over}${ended ? "No link to the service." : "The service is silent."}${age}` : "";
  setClass(document.body, "stale", stale);
  setText(byId("alert"), [performance.now() < flash.until && flash.text, warning].filter(Boolean).join(" "));
  enableControls(stale ? undefined : store.frame.health.state);
  enableProgramme(store, stale);
  showStop(store);
  clearTimeout(recheck);
  recheck = setTimeout(showFreshness, 400);
}

/** A time axis grows in steps, so that it can be read while the lines move along it. */
function rangeFrom(from, now) {
  const step = roundStep(Math.max(5, (now - from) / 20));
  return [from, from + Math.max(30, Math.ceil((now - from) / step) * step)];
}

function latest(seconds, now) {
  if (byId("span").value === "run") return rangeFrom(0, now);
  return rangeFrom(Math.max(0, Math.ceil((now - seconds) / 10) * 10), now);
}

function rangeOf(tow, now) {
  if (!tow || byId("span").value === "run") return latest(60, now);
  // A finished tow stays in view, however long the carriage then rests.
  return rangeFrom(Math.max(0, Math.floor(tow.start) - 5), tow.finished ? Math.min(now, tow.end + 6) : now);
}

function tellRefusals({ events }, fresh) {
  const told = events.findLastIndex(({ server, number }) => server === lastEvent.server && number === lastEvent.number);
  for (const event of fresh ? [] : events.slice(told + 1)) if (event.kind === "refused" && !takeRefusal(event)) tell(saying(event));
  lastEvent = events.at(-1) ?? {};
}

/**
 * Results and counters are shown once a second, which is as fast as they can be read, and at once if
 * anything happens. Returns whether that is now.
 */
function settle({ run, offline, health, tow, result, provisional, stages, events }) {
  const tows = [tow, result].map((each) => each && [each.number, each.counted, each.finished, !each.estimate]);
  const news = JSON.stringify([run, offline, health.state, tows, !provisional, stages.length, events.findLast(saying), byId("span").value]);
  if (news === settled.news && ++settled.age < SETTLE_EVERY) return false;
  settled = { news, age: 0, frame: store.frame };
  return true;
}

function showResults(fresh) {
  const { frame } = store;
  showTows(store, fresh);
  showHealth(frame);
  showLog(frame);
  if (frame.about.tank) {
    showVerdict(frame);
    drawResults(store, rangeOf(frame.result, frame.health.time));
  }
}

function show(fresh) {
  const { frame } = store;
  const { about, health } = frame;
  followStop(store);
  if (fresh) {
    clearLoop();
    document.title = `${about.name} · towtank`;
    setText(byId("name"), about.name);
  }
  setProperty(byId("tank"), "hidden", !about.tank);
  setProperty(byId("loop"), "hidden", !health.loop);
  const tripped = health.state === "tripped";
  setClass(document.body, "tripped", tripped);
  setText(byId("state"), `${tripped ? "⚠ " : ""}${capital(health.state)}${health.reason ? `: ${health.reason}` : ""}`);
  showProgramme(store, fresh);
  followOrders(frame, fresh);
  tellRefusals(frame, fresh);
  if (settle(frame)) showResults(fresh);
  showFreshness();
  showFaults(frame);
  showControls(frame);
  if (about.tank) {
    showLatest(frame);
    showLoads(frame);
    drawSignals(store, settled.frame, rangeOf(frame.tow, health.time));
  }
  if (health.loop) drawLoop(store, latest(120, health.time));
}

connectControls(store);
connectProgramme(store);
byId("span").onchange = () => store.frame && show(false);
recheck = setTimeout(showFreshness, 400);
