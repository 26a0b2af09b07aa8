"use strict";
// Helpers for building a page. Users' text only ever becomes text nodes.

const byId = (id) => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent);
const { periods } = DATA;
periods.forEach((period, at) => (period.at = at));

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== undefined) element.setAttribute(name, value);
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

const tenths = (value) => (value >= 100 ? number(Math.round(value)) : value.toFixed(1));
const percent = (share) => `${Number((100 * share).toPrecision(2))}%`;
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const FEWEST_REPLICATES = 19; // with which p can reach 0.05
const isSignificant = (finding) => finding.p_value !== null && finding.p_value <= 0.05;

/** Users' text, set apart so that a right-to-left name does not reorder what stands beside it. */
const named = (text) => html("bdi", {}, text);
const joined = (parts, gap) => parts.flatMap((part) => [gap, part]).slice(1);
const choice = (text, pressed, click) => html("button", { "aria-pressed": pressed, click }, text);

/** Text without case and accents, for searching. */
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

/** Offer a file whose name says which data, what, and when. */
function saveFile(content, what, ending) {
  const name = `${document.body.dataset.name} ${what}`.replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "");
  html("a", { href: URL.createObjectURL(content), download: `${name.slice(-150)}.${ending}` }).click();
}
