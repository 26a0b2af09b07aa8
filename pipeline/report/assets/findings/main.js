// The view that the address asks for: a slice, a finding of it, and perhaps one of its members.

const NAMED_CHANGES = 5; // members who joined or left, in a row of the table

/** The finding that a view asks for, if there is one. */
function findingIn(period, { statistic = statistics[0], cluster, rank = 1 }) {
  const isAsked = (finding) => (cluster ? String(finding.cluster) === String(cluster) : finding.rank === Number(rank));
  return period && statistics.includes(statistic) ? findingsOf(period, statistic).find(isAsked) : undefined;
}

/** The same finding in a slice if it is there, and else the slice's best. */
const nearestIn = (period, view) =>
  findingIn(period, view) ?? findingIn(period, { statistic: view.statistic }) ?? findings.find((other) => other.period === period);

function show() {
  const view = addressed();
  const asked = view.period ? periods.find((period) => period.name === view.period) : openingPeriod;
  const wanted = findingIn(asked, view);
  // A finding that has left this slice is shown where it was last found.
  const finding = wanted ?? findings.findLast((other) => String(other.cluster) === view.cluster) ?? nearestIn(asked ?? openingPeriod, view);
  const lost = !wanted && (view.cluster ? `cluster ${view.cluster} in ${view.period}` : !asked && view.period);
  const { period, statistic } = finding;
  const [story, members] = [storyOf(finding), membersOf(finding)];
  const open = (other) => (location.hash = addressOf(viewOf(other)));

  drawPeriod(period, (other) => viewOf(nearestIn(other, { statistic })), lost);
  drawControls(finding, open);
  byId("sentence").replaceChildren(...sentence(finding, members));
  drawChanges(period, period.changes?.filter((change) => change.statistic === statistic), ({ rank }) => {
    const changed = findingIn(period, { statistic, rank }) ?? finding;
    return findingLink(changed, findingName(changed));
  }, String);
  drawMap(finding, open);
  byId("figures").replaceChildren(...figures(finding, members));
  byId("notes").replaceChildren(...notes(finding));
  byId("detail").hidden = !members.length;
  if (members.length) showMembers(finding, members, view.node);
  drawStory(finding, story);
  drawIterations(finding);
  drawChart(finding, (other) => open(nearestIn(other, { statistic })));
  byId("strongest").replaceChildren(...strongestInWords(statistic));
  drawFindings(finding);
}

function drawControls(finding, open) {
  const { period, statistic, rank } = finding;
  const ranked = findingsOf(period, statistic);
  byId("shown").replaceChildren(`${finding.size ? findingName(finding) : "No finding"} in `, named(period.name));
  const choices = statistics.map((name) => choice(name, name === statistic, () => open(nearestIn(period, { statistic: name }))));
  byId("statistics").replaceChildren(...(statistics.length > 1 ? choices : []));
  setChildren(byId("rank"), ranked.map((other) => new Option(`Rank ${other.rank} of ${ranked.length}`)));
  byId("rank").selectedIndex = rank - 1;
  byId("rank").hidden = ranked.length < 2;
  byId("rank").onchange = () => open(ranked[byId("rank").selectedIndex]);
}

const sliceColumn = textColumn("Slice", (finding) => finding.period.name, (finding) => [findingLink(finding, finding.period.name)]);
const figureColumn = (name, field, format) =>
  findings.some((finding) => finding[field] !== null) && numberColumn(name, (finding) => finding[field], format);

function drawStory(finding, story) {
  const changeColumn = (name, field) => textColumn(name, (row) => row[field]?.map(nameOf).join("; "), (row) => {
    const more = row[field]?.length > NAMED_CHANGES ? [`${number(row[field].length - NAMED_CHANGES)} more`] : [];
    return joined([...(row[field] ?? []).slice(0, NAMED_CHANGES).map((member) => named(nameOf(member))), ...more], ", ");
  });
  byId("story-listing").hidden = story.length < 2;
  showTable("story", {
    title: `${findingName(finding)} through the slices`,
    file: `${fileOf(story.at(-1) ?? finding)} through the slices`,
    rows: story,
    marked: markOf(finding),
    columns: [
      sliceColumn,
      figureColumn("Rank", "rank"),
      figureColumn("Nodes", "size"),
      figureColumn("Relative risk", "relative_risk"),
      figureColumn("p-value", "p_value", threeDigits),
      changeColumn("Joined", "joined"),
      changeColumn("Left", "left"),
    ],
  });
  revealMarkedRow("story");
}

function drawFindings(chosen) {
  showTable("findings", {
    title: "All findings, newest first",
    file: `findings to ${periods.at(-1).name}`,
    rows: [...findings].sort((a, b) => b.slice - a.slice),
    marked: markOf(chosen),
    columns: [
      sliceColumn,
      textColumn("Statistic", (finding) => finding.statistic),
      ...[["Rank", "rank"], ["Cluster", "cluster", String], ["Score", "score"], ["Upper bound", "upper_bound"], ["Nodes", "size"],
        ["Components", "pieces"], ["Observed", "observed"], ["Expected", "expected"], ["Relative risk", "relative_risk"],
        ["p-value", "p_value", threeDigits]].map((column) => figureColumn(...column)),
      findings.some((finding) => finding.full) && textColumn("Fills k", (finding) => (finding.full ? "yes" : "")),
      periods.some((period) => period.options.span) && figureColumn("Slices", "duration"),
    ],
  });
}

route(show);
