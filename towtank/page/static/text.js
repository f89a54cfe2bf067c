// Words and numbers. Everything goes into the page as text, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

// A write costs the browser a new layout even where it changes nothing, so each of these looks first.

export function setText(node, text) {
  if (node.textContent === text) return;
  if (text && node.firstChild instanceof Text) node.firstChild.data = text;
  else node.textContent = text;
}

export function setProperty(node, name, value) {
  if (node[name] !== value) node[name] = value;
}

export function setClass(node, name, wanted) {
  node.classList.toggle(name, Boolean(wanted));
}

/** A node's children, after as many have been made or removed as brings them to `count`. */
export function keep(node, count, make) {
  while (node.children.length > count) node.lastChild.remove();
  while (node.children.length < count) node.append(make());
  return [...node.children];
}

/** Replace a node's children only when `content` changes, so that a screen reader is left alone. */
export function fill(node, content, make) {
  const key = JSON.stringify(content);
  if (node.filledWith !== key) node.replaceChildren(...content.map(make));
  node.filledWith = key;
}

export const fixed = (value, digits) =>
  Number.isFinite(value) ? value.toFixed(digits).replace(/^-(?=[0.]*$)/, "") : "–";

const PLAIN = new Intl.NumberFormat("en", { useGrouping: false, signDisplay: "negative" });
export const rounded = (value) => (Number.isFinite(value) ? PLAIN.format(Number(value.toPrecision(4))) : "–");

export function interval(found, unit) {
  if (!found) return "no estimate yet";
  const half = (found.high - found.low) / 2;
  const digits = Math.min(6, Math.max(0, 1 - Math.floor(Math.log10(half || 1))));
  return `${fixed(found.value, digits)} ± ${fixed(half, digits)} ${unit}`;
}

export const words = (name) => name.replaceAll("_", " ").replace("setpoint", "set point");
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
