"use strict";
// Helpers for building a page. Users' text only ever becomes text nodes.

const byId = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else element.setAttribute(name, value);
  }
  element.append(...children);
  return element;
}

const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS(document.querySelector("svg").namespaceURI, tag), attributes, children);

/** Like replaceChildren, for lists too long to pass as arguments. */
function setChildren(element, children) {
  const fragment = document.createDocumentFragment();
  for (const child of children) fragment.append(child);
  element.replaceChildren(fragment);
}

const largest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const smallest = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const threeDigits = (value) => String(Number(value.toPrecision(3)));

const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const HUNDREDTHS = new Intl.NumberFormat("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 });

function number(value) {
  if (value === null) return "–";
  const size = Math.abs(value);
  if (size >= 1e12) return value.toExponential(2);
  if (size < 0.1) return threeDigits(value);
  return (Number.isInteger(value) || size >= 1e4 ? WHOLE : HUNDREDTHS).format(value);
}

const isClear = (finding) => finding.p_value !== null && finding.p_value <= 0.05;

const choice = (text, pressed, click) => html("button", { "aria-pressed": pressed, click }, text);

function roundTicks(top) {
  if (!(top > 0)) return [0, 1];
  const unit = 10 ** Math.floor(Math.log10(top / 4));
  const step = unit * [1, 2, 2.5, 5, 10].find((factor) => 4 * factor * unit >= top * (1 - 1e-9));
  return Array.from({ length: Math.ceil(top / step) + 1 }, (_, i) => i * step);
}

function shortened(text, most) {
  const letters = [...text];
  return letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : text;
}
