// Builds elements and words. Text only ever goes in as text nodes.

const byId = (id) => document.getElementById(id);

/** `h("a.button", {href}, "text", child)`. The attributes may be left out, and so may any child. */
function h(selector, ...parts) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  const attributes = parts[0]?.constructor === Object ? parts.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "style") Object.entries(value).forEach(([key, it]) => element.style.setProperty(key, it));
    else if (name === "onclick") element.addEventListener("click", value);
    else if (value != null) element.setAttribute(name, value);
  }
  fill(element, ...parts);
  return element;
}

function fill(element, ...children) {
  const fragment = document.createDocumentFragment();
  children.flat(Infinity).filter((child) => child != null && child !== false).forEach((child) => fragment.append(child));
  element.replaceChildren(fragment);
}

const badge = (kind) => h(`span.badge.${kind}`, kind);

const NUMBERS = new Intl.NumberFormat("en-US");
const grouped = (number) => NUMBERS.format(number);
const count = (number, noun) => `${grouped(number)} ${noun}${number === 1 ? "" : "s"}`;
const day = (time) => new Date(time).toISOString().slice(0, 10);
const clock = (time) => new Date(time).toISOString().slice(11, 23);

function span(milliseconds) {
  if (milliseconds < 1) return `${milliseconds.toFixed(2)} ms`;
  if (milliseconds < 10) return `${milliseconds.toFixed(1)} ms`;
  if (milliseconds < 1000) return `${Math.round(milliseconds)} ms`;
  if (milliseconds < 100e3) return `${(milliseconds / 1000).toFixed(1)} s`;
  return milliseconds < 7200e3 ? `${Math.round(milliseconds / 60e3)} min` : `${Math.round(milliseconds / 3600e3)} h`;
}

/** Shows the characters that would hide or reorder text as escapes, as the terminal does. */
const visible = (text) =>
  text.replace(/[\p{Cc}\u061c\u200b-\u200f\u2028-\u202e\u2066-\u2069]/gu, (it) => `\\u{${it.codePointAt(0).toString(16)}}`);
