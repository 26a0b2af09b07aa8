// The periods, their topics and the papers. A topic that is an area has its `area`.

const papers = DATA.papers.map(([id, title, authors, published, link]) => ({ id, title, authors, published, link }));

/** The topics in which each area was found, oldest first, by its id. */
const stories = new Map();

for (const period of periods) {
  period.loose = period.loose.map((at) => papers[at]);
  period.areas = period.topics.filter((topic) => topic.area).sort((a, b) => a.area.rank - b.area.rank);
  for (const topic of period.topics) Object.assign(topic, { period, listed: topic.listed.map((at) => papers[at]) });
  for (const topic of period.areas) {
    const { area } = topic;
    area.members = area.members
      .map(([at, observed, expected]) => ({ paper: papers[at], observed, expected }))
      .sort((a, b) => b.observed - b.expected - (a.observed - a.expected));
    area.citing = area.citing.map(([at, cited]) => ({ paper: papers[at], cited }));
    stories.set(area.area, [...(stories.get(area.area) ?? []), topic]);
  }
}

/** The topic of each paper that a period knows, or null for a paper in none. */
function topicsByPaper(period) {
  period.byPaper ??= new Map([
    ...period.areas.flatMap(({ area }) => area.citing.map(({ paper }) => [paper, null])),
    ...period.loose.map((paper) => [paper, null]),
    ...period.topics.flatMap((topic) => topic.listed.map((paper) => [paper, topic])),
    ...period.areas.flatMap((topic) => topic.area.members.map(({ paper }) => [paper, topic])),
  ]);
  return period.byPaper;
}

/** A topic's share of the citing papers in each period of its history, or null where there were none. */
const sharesOf = ({ history, period }) => history.map((count, at) => (period.totals[at] ? count / period.totals[at] : null));

/** An area is known by its id. Another topic has none, so it is known by its most linked paper. */
function viewOf(topic, paper) {
  const known = topic.area ? { area: topic.area.area } : { topic: topic.name, around: topic.listed[0]?.id };
  return { period: topic.period.name, ...known, paper: paper?.id, q: byId("search").value };
}

const topicLink = (topic, text = topic.name, paper = null) => html("a", { href: addressOf(viewOf(topic, paper)) }, named(text));

/** The topic that a view asks for, if the period has it. */
function topicIn(period, view) {
  if (view.area) return period.areas.find((topic) => String(topic.area.area) === view.area);
  const known = [...topicsByPaper(period)].find(([paper]) => paper.id === (view.paper ?? view.around));
  return known?.[1] ?? period.topics.find((topic) => topic.name === view.topic);
}
