// The area that is shown: its history, its papers and their download. The address keeps the choice.

const { periods, areas, lead, timeline, maps, incomplete } = JSON.parse(byId("overview").textContent);
const appearances = new Map();
for (const area of areas) appearances.set(area.area, [...(appearances.get(area.area) ?? []), area]);
const recency = (story) => Math.min(story.at(-1).slice, lead) - (story[0].slice > lead ? 0.5 : 0);
const stories = [...appearances.values()].sort(
  (a, b) => recency(b) - recency(a) || leadingOf(a).rank - leadingOf(b).rank,
);

/** The appearance that stands for an area: its last, unless that is in a period of a few strays. */
function leadingOf(story) {
  return story.findLast((area) => area.slice <= lead) ?? story.at(-1);
}

const addressed = () => areas.find((area) => addressOf(area) === location.hash) ?? (stories[0] && leadingOf(stories[0]));

function show(area) {
  drawTimeline(timeline, stories, area);
  drawTopics(area?.slice ?? lead, area);
  byId("area").hidden = !area;
  if (!area) return;
  const count = area.papers.length;
  const topic = area.growth ? `its topic had ${area.growth}. Its ` : "its ";
  const citers = area.citers === null ? "" : `, by ${number(area.citers)} papers`;
  byId("area-name").textContent = area.name;
  byId("appearances").replaceChildren(
    ...appearances.get(area.area).map((each) =>
      choice(periods[each.slice], each === area, () => (location.hash = addressOf(each))),
    ),
  );
  byId("sentence").textContent =
    `Area ${area.area}. In ${periods[area.slice]} ${topic}${count > 1 ? `${count} rising papers were` : "rising paper was"} ` +
    `cited ${number(area.observed)} times${citers}, against ${tenths(area.expected)} expected.`;
  byId("verdict").textContent =
    [verdict(area), area.caution].filter(Boolean).join(" ") + (incomplete[area.slice] ? ` The period seemed incomplete: ${incomplete[area.slice]}.` : "");
  drawHistory(area);
  setChildren(byId("terms"), Object.entries(TERMS).flatMap(([role, heading]) => termList(heading, area.terms[role])));
  setChildren(byId("papers").tBodies[0], area.papers.map(({ published, observed, expected, ...paper }) =>
    html("tr", {}, paperCell(paper), html("td", {}, published), numberCell(number(observed)), numberCell(tenths(expected))),
  ));
  byId("citing").hidden = !area.citing.length;
  setChildren(byId("citers").tBodies[0], area.citing.map((paper) => html("tr", {}, paperCell(paper), numberCell(paper.cited))));
  byId("download-area").onclick = () => download([area], `area-${area.area}.csv`);
}

function verdict(area) {
  if (area.p_value === null) return "It was not tested: --replicates adds a p-value.";
  const p = `p = ${threeDigits(area.p_value)}${area.phrase ? ` for the phrase “${area.phrase}”` : ""}`;
  if (isClear(area)) return `Chance alone seldom gives such a rise (${p}).`;
  return `The data cannot tell whether it is emerging: chance could give as much (${p}).`;
}

const TERMS = { keywords: "Keywords", authors: "Authors", venue: "Venues" };

function termList(heading, terms) {
  if (!terms.length) return [];
  const items = terms.map(([term, papers]) =>
    html("li", {}, html("span", { class: "name" }, term), " ", html("span", { class: "tag" }, number(papers))),
  );
  return [html("dt", {}, heading), html("dd", {}, html("ul", {}, ...items))];
}

const numberCell = (text) => html("td", { class: "number" }, text);

function paperCell({ id, link, title }) {
  const name = link ? html("a", { href: link, rel: "noreferrer", target: "_blank" }, title || id) : title || id;
  return html("td", {}, name, ...(title ? [html("div", { class: "tag name" }, id)] : []));
}

/** A spreadsheet would run text that starts like a formula, so an apostrophe goes before it. */
function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  return `"${(/^\s*[=+\-@＝＋－＠]|^[\t\r\n]/.test(value) ? `'${value}` : value).replaceAll('"', '""')}"`;
}

function download(chosen, name) {
  const header = ["period", "area", "name", "p_value", "paper", "title", "published", "citations", "expected", "link"];
  const rows = chosen.flatMap((area) =>
    area.papers.map(({ id, title, published, observed, expected, link }) =>
      [periods[area.slice], area.area, area.name, area.p_value, id, title, published, observed, expected, link]),
  );
  const text = [header, ...rows].map((row) => `${row.map(csvCell).join(",")}\r\n`).join("");
  const href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" })); // the mark tells Excel it is UTF-8
  html("a", { href, download: name }).click();
}

document.body.classList.add("ready");
byId("download-all").onclick = () => download(areas, "areas.csv");
window.onresize = () => show(addressed());
window.onhashchange = () => {
  show(addressed());
  byId("area").scrollIntoView({ block: "nearest" });
};
show(addressed());
