// The view that the address asks for: a period, a topic of it, and perhaps a search and a paper.

const TOPIC_COLUMNS = [
  numberColumn("New papers", (topic) => topic.papers),
  numberColumn("Expected", (topic) => topic.expected, tenths),
  numberColumn("Growth", growthOf, times),
];

function show() {
  const view = addressed();
  if (byId("search").value !== (view.q ?? "")) byId("search").value = view.q ?? "";
  const asked = periods.find((period) => period.name === view.period);
  const wanted = asked && topicIn(asked, view);
  // An area that has left this period is shown where it was last found.
  const topic = wanted ?? stories.get(Number(view.area))?.at(-1) ?? (asked ?? openingPeriod).areas[0];
  const period = topic?.period ?? asked ?? openingPeriod;
  const what = view.area ? `area ${view.area}` : view.topic && `the topic “${view.topic}”`;
  const isAsked = wanted && (!view.topic || wanted.name === view.topic); // else its paper has moved to another
  const lost = what ? !isAsked && `${what} in ${view.period}` : view.period && !asked && view.period;

  const viewIn = (other) => {
    const same = wanted && (topicIn(other, view) ?? topicIn(other, { around: wanted.listed[0]?.id }));
    return same ? viewOf(same) : { period: other.name, q: view.q };
  };
  drawPeriod(period, viewIn, lost);
  byId("opening").replaceChildren(...opening(period));
  drawChanges(period, period.changes, ({ rank }) => topicLink(period.areas[rank - 1]),
    (id) => `“${papers.find((paper) => paper.id === id)?.title || id}”`);
  drawAreas(period, topic);
  drawTopics(period, topic, search(period));
  drawTopic(topic, view.paper);
  drawEveryTopic(period, topic);
  drawTimeline(topic);
}

function drawAreas(period, chosen) {
  const firstOf = (topic) => stories.get(topic.area.area)[0];
  const since = (topic) => firstOf(topic).period.name + (firstOf(topic).name === topic.name ? "" : `, as “${firstOf(topic).name}”`);
  const flag = (topic) => (topic.area.caution && !period.is_untested ? [" ", html("mark", {}, "caution")] : []);
  byId("now-listing").hidden = !period.areas.length;
  showTable("now", {
    title: `The areas of ${period.name}`,
    file: `areas ${period.name}`,
    rows: period.areas,
    marked: markOf(chosen),
    columns: [
      numberColumn("Rank", (topic) => topic.area.rank),
      savedColumn("Id", (topic) => topic.area.area),
      textColumn("Area", (topic) => topic.name, (topic) => [topicLink(topic), ...flag(topic)]),
      ...TOPIC_COLUMNS,
      numberColumn("p-value", (topic) => topic.area.p_value, threeDigits),
      numberColumn("Stability", (topic) => topic.area.stability, (share) => share.toFixed(2)),
      textColumn("First found", since),
      savedColumn("Caution", (topic) => topic.area.caution),
    ],
  });
}

function drawEveryTopic(period, chosen) {
  const topics = period.topics.filter((topic) => topic.papers !== null);
  const fall = ({ papers: count, expected }) => (expected - count) / Math.sqrt(expected); // in standard deviations
  const fading = topics.filter((topic) => topic.papers < topic.expected).sort((a, b) => fall(b) - fall(a));
  const shared = { columns: [textColumn("Topic", (topic) => topic.name, (topic) => [topicLink(topic)]), ...TOPIC_COLUMNS], marked: markOf(chosen) };
  byId("every-topic").hidden = !topics.length;
  showTable("fading", { ...shared, title: `Fading in ${period.name}, clearest first`, file: `fading topics ${period.name}`, rows: fading });
  showTable("all-topics", { ...shared, title: `All topics of ${period.name}`, file: `topics ${period.name}`, rows: topics.sort((a, b) => b.papers - a.papers) });
}

if (!papers.some((paper) => paper.authors)) byId("search").placeholder = "Find a topic, phrase or paper";
byId("all-areas").onclick = saveAllAreas;
byId("search").oninput = () => {
  history.replaceState(null, "", addressOf({ ...addressed(), q: byId("search").value }));
  show();
};
route(show);
