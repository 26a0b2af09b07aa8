// The findings and their members.

const { findings, ids, labels, described, map: areaMap } = DATA;
const statistics = [...new Set(findings.map((finding) => finding.statistic))];
findings.forEach((finding, index) => Object.assign(finding, { index, period: periods[finding.slice] }));

/** The findings of one slice and statistic, in rank order. */
const findingsOf = (() => {
  const groups = periods.map(() => ({}));
  for (const finding of findings) (groups[finding.slice][finding.statistic] ??= []).push(finding);
  return (period, statistic) => groups[period.at][statistic] ?? [];
})();

/** A finding is known by its id. An empty one has none, nor has one of an earlier release. */
function viewOf({ period, statistic, cluster, rank }) {
  return { period: period.name, statistic, ...(cluster === null ? { rank } : { cluster }) };
}

const findingLink = (finding, text) => html("a", { href: addressOf(viewOf(finding)) }, named(text));
const findingName = ({ cluster, rank }) => (cluster === null ? `Rank ${rank}` : `Cluster ${cluster}`);
const fileOf = (finding) => `${findingName(finding).toLowerCase()} ${finding.statistic} ${finding.period.name}`;
const nameOf = (member) => member.label || member.id;

/** The appearances of a finding's id, oldest first, each with who `joined` and `left` since the one before. */
function storyOf(finding) {
  const isSame = ({ cluster, rank, statistic, size }) =>
    size > 0 && statistic === finding.statistic && cluster === finding.cluster && (cluster !== null || rank === finding.rank);
  const without = (members, others) => {
    const known = new Set(others.map((member) => member.id));
    return members.filter((member) => !known.has(member.id));
  };
  const story = finding.size ? findings.filter(isSame) : [];
  story.forEach((each, at) => {
    if (!at || each.before) return;
    const [then, now] = [story[at - 1], each].map(membersOf);
    Object.assign(each, { before: story[at - 1], joined: without(now, then), left: without(then, now) });
  });
  return story;
}

/** A finding's members, greatest excess first. There are none if the page has no room for them. */
function membersOf(finding) {
  const columns = JSON.parse(byId(`members-${finding.index}`)?.textContent ?? '{"node": []}');
  const scores = (column) => described[finding.statistic].reads.includes(column) && column in columns;
  const scoresP = scores("p_value");
  const scoresValue = scoresP || scores("value");
  const excessOf = (position) => {
    if (scoresP) return Math.min(-Math.log10(columns.p_value[position]), 300);
    return scoresValue ? columns.value[position] : columns.observed[position] - columns.expected[position];
  };
  return columns.node.map((node, position) => ({
    position,
    id: ids[node],
    label: columns.label ? labels[columns.label[position]] : "",
    parent: columns.parent[position],
    observed: columns.observed[position],
    expected: columns.expected[position],
    scoresValue,
    measure: scoresP ? "−log₁₀ p" : scoresValue ? "Value" : "Excess",
    p: scoresP ? columns.p_value[position] : undefined,
    excess: excessOf(position),
  })).sort((a, b) => b.excess - a.excess);
}
