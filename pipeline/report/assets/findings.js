// The findings and their members.

const { slices, findings, ids, labels, described, map: areaMap } = JSON.parse(byId("overview").textContent);
findings.forEach((finding, index) => (finding.index = index));

/** The findings of one slice and statistic, in rank order. */
const findingsOf = (() => {
  const groups = slices.map(() => ({}));
  for (const finding of findings) (groups[finding.slice][finding.statistic] ??= []).push(finding);
  return (slice, statistic) => groups[slice]?.[statistic] ?? [];
})();

function membersOf(finding) {
  const columns = JSON.parse(byId(`members-${finding.index}`).textContent);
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
  }));
}
