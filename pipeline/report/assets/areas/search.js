// One search for topics, phrases, authors and papers. Each result says in which topic it lies.

const LISTED_OF_A_KIND = 8; // topics of a phrase, and authors
const SHORTEST_QUERY = 2;
const DRAWN_RESULTS = 200; // more would make typing slow

const wordsOf = (text) => ` ${folded(text).replace(/[^\p{L}\p{N}]+/gu, " ")}`;

/** Show the results, and return how many of them each of the period's topics holds. */
function search(period) {
  const query = byId("search").value.trim();
  const phrase = wordsOf(query).trim();
  // A word matches at its start, except in scripts that do not part their words with spaces.
  const starts = (text) => (/^[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}]/u.test(text) ? text : ` ${text}`);
  const words = phrase.split(" ").map(starts);
  const isAsked = phrase.length >= SHORTEST_QUERY;
  const has = (text) => words.every((word) => text.includes(word));
  byId("hits-listing").hidden = !isAsked;
  byId("search-count").textContent = "";
  if (!isAsked) return new Map();

  // A paper is shown in the chosen period if that knows it, and else in the newest that does.
  const places = [period, ...periods.filter((other) => other !== period).reverse()];
  const found = papers
    .filter((paper) => has((paper.words ??= wordsOf(`${paper.title} ${paper.authors} ${paper.id}`))))
    .map((paper) => {
      const home = places.find((each) => topicsByPaper(each).has(paper));
      return { kind: "Paper", name: paper.title || paper.id, paper, period: home, topic: topicsByPaper(home).get(paper) };
    })
    .sort((a, b) => (b.period === period) - (a.period === period) || TEXT_ORDER.compare(b.paper.published, a.paper.published));
  const inTitles = found.filter((hit) => hit.period === period && hit.topic && wordsOf(hit.paper.title).includes(starts(phrase)));
  const rows = [...topicHits(places, has), ...phraseHits(query, inTitles), ...authorHits(found, has), ...found];

  byId("search-count").textContent = counted(rows.length, "result");
  showTable("hits", {
    title: `Results for “${query}”`,
    file: `search ${query} ${period.name}`,
    rows,
    most: DRAWN_RESULTS,
    empty: "Nothing matches. “How to read this”, below, says which papers are searched.",
    columns: [
      textColumn("Kind", (hit) => hit.kind),
      textColumn("Match", (hit) => hit.name, (hit) => (hit.paper ? paperCell(hit.paper) : [named(hit.name)])),
      textColumn("Topic", (hit) => hit.topic?.name, ({ topic, paper }) => [topic ? topicLink(topic, topic.name, paper) : "in no topic"]),
      textColumn("On the map of", (hit) => hit.period.name),
      numberColumn("Papers", (hit) => hit.count),
      savedColumn("Id", (hit) => hit.paper?.id),
    ],
  });
  return tally(rows.filter((hit) => hit.topic?.period === period).map((hit) => hit.topic));
}

/** The number of times that each value occurs, the commonest first. */
function tally(values) {
  const counts = new Map();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return new Map([...counts].sort((a, b) => b[1] - a[1]));
}

/** The chosen period's topics, and the areas of the others. A name is listed once. */
function topicHits([period, ...others], has) {
  const textOf = ({ name, area }) => wordsOf([name, area?.phrase, ...(area?.keywords.map(([term]) => term) ?? [])].join(" "));
  const topics = [...period.topics, ...others.flatMap((other) => other.areas)].filter((topic) => has(textOf(topic)));
  const seen = new Set();
  return topics
    .filter(({ name, area }) => !seen.has(area?.area ?? name) && seen.add(area?.area ?? name))
    .map((topic) => ({ kind: topic.area ? "Area" : "Topic", name: topic.name, topic, period: topic.period, count: topic.papers }));
}

const phraseHits = (query, hits) =>
  [...tally(hits.map((hit) => hit.topic))]
    .filter(([, count]) => count > 1)
    .slice(0, LISTED_OF_A_KIND)
    .map(([topic, count]) => ({ kind: "Phrase", name: `“${query}” in titles`, topic, period: topic.period, count }));

/** Each author, with the topic that holds most of their papers. */
function authorHits(hits, has) {
  const namesOf = (hit) => hit.paper.authors.split("; ").filter((name) => has(wordsOf(name)));
  return [...tally(hits.flatMap(namesOf)).keys()].slice(0, LISTED_OF_A_KIND).map((name) => {
    const own = hits.filter((hit) => namesOf(hit).includes(name));
    const [[topic, count]] = tally(own.filter((hit) => hit.period === own[0].period).map((hit) => hit.topic));
    return { kind: "Author", name, topic, period: own[0].period, count };
  });
}
