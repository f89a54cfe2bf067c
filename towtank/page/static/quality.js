// A value that is stale, overloaded or a spike must not look like a good one.

import { setClass, setText } from "./text.js";

/** What is wrong with the first of these channels that is not good, if any. */
export function channelQuality({ health }, ...names) {
  return names.map((name) => health.quality?.[name]).find((quality) => quality && quality !== "good");
}

/** A loop's signal may share its name with a tank's channel, as the two speeds do. */
export function signalQuality(frame, name) {
  return frame.about.channels.includes(name) ? undefined : channelQuality(frame, name);
}

export function badChannels({ health }) {
  return Object.entries(health.quality ?? {}).filter(([, quality]) => quality !== "good");
}

/** Such as "fx, fy stale; speed spike". */
export function describe(channels) {
  const kinds = [...new Set(channels.map(([, quality]) => quality))];
  const named = (kind) => channels.filter(([, quality]) => quality === kind).map(([name]) => name);
  return kinds.map((kind) => `${named(kind).join(", ")} ${kind}`).join("; ");
}

export function showValue(node, text, fault) {
  setText(node, fault ? `${text} ⚠ ${fault}` : text);
  setClass(node, "doubtful", fault);
}
