// The area that is shown: its history, its papers and their download. The address keeps the choice.

const { periods, areas } = JSON.parse(byId("overview").textContent);
const appearances = new Map();
for (const area of areas) appearances.set(area.area, [...(appearances.get(area.area) ?? []), area]);
const stories = [...appearances.values()].sort(
  (a, b) => b.at(-1).slice - a.at(-1).slice || a.at(-1).rank - b.at(-1).rank,
);

const addressed = () => areas.find((area) => addressOf(area) === location.hash) ?? stories[0]?.at(-1);

function show(area) {
  drawTimeline(periods, stories, area);
  byId("area").hidden = !area;
  if (!area) return;
  const count = area.papers.length;
  byId("area-name").textContent = area.name;
  byId("appearances").replaceChildren(
    ...appearances.get(area.area).map((each) =>
      choice(periods[each.slice], each === area, () => (location.hash = addressOf(each))),
    ),
  );
  byId("sentence").textContent =
    `Area ${area.area}. In ${periods[area.slice]} ${count > 1 ? `these ${count} papers were` : "this paper was"} ` +
    `cited ${number(area.observed)} times, against ${number(area.expected)} expected.`;
  byId("verdict").textContent = verdict(area);
  drawHistory(area.history);
  setChildren(byId("papers").tBodies[0], area.papers.map(paperRow));
  byId("download-area").onclick = () => download([area], `area-${area.area}.csv`);
}

function verdict(area) {
  if (area.p_value === null) return "It was not tested: --replicates adds a p-value.";
  const p = `p = ${threeDigits(area.p_value)}`;
  if (isClear(area)) return `Chance alone seldom gives such a rise (${p}).`;
  if (area.too_new) return `Most of these citations go to papers that are too new for the test, so ${p} says little.`;
  return `Chance could give as much (${p}).`;
}

function drawHistory(history) {
  const { width, height } = byId("history").getBoundingClientRect();
  const ticks = roundTicks(largest(history.flatMap(([, ...counts]) => counts)));
  const [left, floor] = [46, height - 24];
  const step = (width - left) / history.length;
  const x = (at) => left + (at + 0.5) * step;
  const y = (count) => floor - (count / ticks.at(-1)) * (floor - 10);
  const half = Math.min(0.35 * step, 22);
  setChildren(byId("history"), [
    ...ticks.flatMap((tick) => [
      svg("line", { class: "grid", x1: left, x2: width, y1: y(tick), y2: y(tick) }),
      svg("text", { x: left - 8, y: y(tick) + 4, "text-anchor": "end" }, threeDigits(tick)),
    ]),
    ...history.map(([period, observed, expected], at) =>
      svg("g", {},
        svg("title", {}, `${period}: ${number(observed)} citations against ${number(expected)}`),
        svg("rect", { class: "score", x: x(at) - half, width: 2 * half, y: y(observed), height: floor - y(observed) }),
        svg("line", { class: "bound", x1: x(at) - half - 2, x2: x(at) + half + 2, y1: y(expected), y2: y(expected) }),
      ),
    ),
    ...periodNames(history.map(([period]) => period), x, step, floor + 17),
  ]);
}

function paperRow({ id, link, title, published, observed, expected }) {
  const name = link ? html("a", { href: link, rel: "noreferrer", target: "_blank" }, title || id) : title || id;
  return html("tr", {},
    html("td", {}, name, ...(title ? [html("div", { class: "tag name" }, id)] : [])),
    html("td", {}, published),
    ...[observed, expected].map((count) => html("td", { class: "number" }, number(count))),
  );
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
