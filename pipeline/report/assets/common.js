"use strict";
// The data, and helpers for building the page. Users' text only ever becomes text nodes.

const byId = (id) => document.getElementById(id);
const { slices, findings, ids, labels } = JSON.parse(byId("overview").textContent);
findings.forEach((finding, index) => (finding.index = index));

/** The findings of one slice and statistic, in rank order. */
const findingsOf = (() => {
  const groups = slices.map(() => ({}));
  for (const finding of findings) (groups[finding.slice][finding.statistic] ??= []).push(finding);
  return (slice, statistic) => groups[slice]?.[statistic] ?? [];
})();

function membersOf(finding) {
  const columns = JSON.parse(byId(`members-${finding.index}`).textContent);
  const scoresValue = finding.statistic === "ems" && "value" in columns;
  return columns.node.map((node, position) => ({
    position,
    id: ids[node],
    label: columns.label ? labels[columns.label[position]] : "",
    parent: columns.parent[position],
    observed: columns.observed[position],
    expected: columns.expected[position],
    scoresValue,
    excess: scoresValue
      ? columns.value[position]
      : columns.observed[position] - columns.expected[position],
  }));
}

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
  fill(document.createElementNS(byId("chart").namespaceURI, tag), attributes, children);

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

const choice = (text, pressed, click) => html("button", { "aria-pressed": pressed, click }, text);
