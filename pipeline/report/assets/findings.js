// The findings and their members.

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
