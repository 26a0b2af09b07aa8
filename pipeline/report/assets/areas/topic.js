// The topic that is open: its sentences, who drives it, and its papers.

const fileOf = ({ area, name, period }) => `${area ? `area ${area.area}` : `topic ${name.slice(0, 60)}`} ${period.name}`;

function paperCell({ id, link, title, authors }) {
  const name = named(title || id);
  const details = [authors, title && id].filter(Boolean).map(named);
  return [link ? html("a", { href: link, rel: "noreferrer", target: "_blank" }, name) : name, html("div", { class: "small quiet" }, ...joined(details, " · "))];
}

/** The columns of rows that each have a `paper`. */
const PAPER_COLUMNS = [
  savedColumn("Id", (row) => row.paper.id),
  textColumn("Title", (row) => row.paper.title, (row) => paperCell(row.paper)),
  savedColumn("Authors", (row) => row.paper.authors),
  textColumn("Published", (row) => row.paper.published),
  savedColumn("Link", (row) => row.paper.link),
];
const MEMBER_COLUMNS = [numberColumn("Citations", (row) => row.observed), numberColumn("Expected", (row) => row.expected, tenths)];
const CITED_COLUMN = numberColumn("Rising papers cited", (row) => row.cited);

/** `marked` is the id of a paper to point out. */
function drawTopic(topic, marked) {
  byId("topic").hidden = !topic;
  if (!topic) return;
  const { area, period } = topic;
  byId("shown").replaceChildren(area ? `Area ${area.area}: ` : "Topic: ", named(topic.name));
  const appearance = (each) => fill(topicLink(each, each.period.name), { "aria-current": each === topic }, []);
  byId("appearances").replaceChildren(...(area ? ["Found in", ...stories.get(area.area).map(appearance)] : []));
  byId("sentence").textContent = topicInWords(topic);
  byId("verdict").textContent = verdict(topic);
  byId("cautions").replaceChildren(...(area?.caution ? [html("p", { class: "note" }, `Caution: ${area.caution}`)] : []));
  drawHistory(topic);
  drawDrivers(topic);
  const listed = topic.listed.map((paper) => ({ paper })).sort((a, b) => TEXT_ORDER.compare(b.paper.published, a.paper.published));
  for (const [id, title, what, rows, more] of [
    ["papers", "Rising papers", "rising papers", area?.members, MEMBER_COLUMNS],
    ["citers", `The papers of ${period.name} that cite them most`, "citing papers", area?.citing, [CITED_COLUMN]],
    ["listed", "The topic’s recent papers, newest first", "papers", listed, []],
  ]) {
    byId(`${id}-listing`).hidden = !rows?.length;
    const isMarked = (row) => ({ class: row.paper.id === marked ? "chosen" : "" });
    showTable(id, { title, file: `${fileOf(topic)} ${what}`, rows: rows ?? [], columns: [...PAPER_COLUMNS, ...more], marked: isMarked });
    revealMarkedRow(id);
  }
}

function drawDrivers(topic) {
  const { area } = topic;
  byId("behind").hidden = !area;
  if (!area) return;
  showTable("drivers", {
    title: topic.papers < topic.expected ? "Who has more papers than expected" : "Who drives the rise",
    file: `${fileOf(topic)} authors and venues`,
    rows: [...area.authors.map((row) => ["Author", ...row]), ...area.venue.map((row) => ["Venue", ...row])],
    empty: "No author or venue is known to have two new papers here, and more than before.",
    columns: [
      textColumn("Name", (row) => row[1]),
      textColumn("Kind", (row) => row[0]),
      numberColumn("New papers", (row) => row[2]),
      numberColumn("Expected", (row) => row[3], tenths),
    ],
  });
  const keywords = area.keywords.map(([term, count]) => html("span", {}, named(term), ` (${number(count)})`));
  byId("keywords").replaceChildren(...(keywords.length ? [html("b", {}, "Keywords of the new papers: "), ...joined(keywords, ", ")] : []));
}

/** Save the rising and the citing papers of every area in every period. */
function saveAllAreas() {
  const rows = periods.flatMap((period) => period.areas).flatMap((topic) =>
    [...topic.area.members, ...topic.area.citing].map((row) => ({ ...row, topic })));
  saveTable([
    savedColumn("Period", (row) => row.topic.period.name),
    savedColumn("Area", (row) => row.topic.area.area),
    savedColumn("Name", (row) => row.topic.name),
    savedColumn("p-value", (row) => row.topic.area.p_value),
    savedColumn("Role", (row) => (row.cited === undefined ? "rising" : "citing")),
    ...PAPER_COLUMNS, ...MEMBER_COLUMNS, CITED_COLUMN,
  ], rows, `papers of all areas to ${periods.at(-1).name}`);
}
