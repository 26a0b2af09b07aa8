// All that the page says in words about a finding. The tables and charts read the same fields.

const NAMED_LEADERS = 3;

const canTell = (finding) => finding.period.options.replicates >= FEWEST_REPLICATES;

/** Name the members with the greatest excess. If many tie, none leads. */
function leadersInWords(members) {
  const tied = members.filter((member) => member.excess === members[0].excess);
  if (tied.length > NAMED_LEADERS || tied.length === members.length) return [];
  return [", led by ", ...joined(tied.map((member) => html("b", {}, named(nameOf(member)))), " and "), ","];
}

/** Point to the strongest finding of all slices, and say among how many it was picked. */
function strongestInWords(statistic) {
  const best = findings.filter((finding) => finding.statistic === statistic && finding.rank === 1);
  const lead = (one, other) => (other.p_value ?? 1) - (one.p_value ?? 1) || one.score - other.score;
  const strongest = best.reduce((one, other) => (lead(other, one) > 0 ? other : one));
  if (!strongest.size || best.length === 1) return [];
  const byChance = 0.05 * best.length;
  const chance = strongest.p_value === null || !canTell(strongest) ? "." :
    ` (p = ${threeDigits(strongest.p_value)}). That p-value does not allow for the choice among slices: ` +
    `${number(best.filter(isSignificant).length)} of them reach p ≤ 0.05, and by chance alone ` +
    `${byChance < 0.5 ? "fewer than one slice" : `about ${counted(Math.round(byChance), "slice")}`} would.`;
  return [`The strongest of the ${counted(best.length, "slice")} searched is `, findingLink(strongest, strongest.period.name), chance];
}

function figures(finding, members) {
  const hasCounts = finding.size > 0 && !members[0]?.scoresValue;
  const ratio = finding.observed / finding.expected;
  const risk = finding.relative_risk; // text if it is infinite
  return [
    [`Score (${finding.statistic})`, number(finding.score)],
    ["Upper bound", number(finding.upper_bound)],
    finding.p_value !== null && ["p-value", threeDigits(finding.p_value)],
    ["Nodes", number(finding.size)],
    ["Components", number(finding.pieces)],
    finding.period.options.span && ["Slices", number(finding.duration)],
    hasCounts && ["Observed", number(finding.observed)],
    hasCounts && ["Expected", number(finding.expected)],
    hasCounts && Number.isFinite(ratio) && ["Ratio", `${number(ratio)}×`],
    hasCounts && risk && ["Relative risk", typeof risk === "string" ? risk : number(risk)],
  ]
    .filter(Boolean)
    .map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value)));
}

/** What was found, in words. */
function sentence(finding, members) {
  if (!finding.size) return ["Nothing in this slice stands out above its baseline."];
  if (!members.length) return ["The page has no room for this finding’s members. They are in members.parquet."];
  const [leader] = members;
  const name = html("b", {}, named(nameOf(leader)));
  const nodes = finding.pieces > 1 ? `nodes in ${finding.pieces} components` : "connected nodes";
  const who = finding.size === 1 ? [name] : [`${number(finding.size)} ${nodes}`, ...leadersInWords(members)];
  const mean = members.reduce((sum, member) => sum + member.excess, 0) / finding.size;
  const counts = `${number(finding.observed)} observed against ${number(finding.expected)} expected`;
  const values = leader.p === undefined ? `a mean value of ${number(mean)}` : `p-values down to ${threeDigits(leader.p)}`;
  const what = (leader.scoresValue ? values : counts) + (finding.duration > 1 ? ` over the last ${finding.duration} slices` : "");
  const verdict = isSignificant(finding) ? "seldom gives so much" : "could well give as much";
  const tested = canTell(finding) ? `Chance alone ${verdict}` : "There were too few replicates for p to reach 0.05";
  const chance = finding.p_value === null ? "" : ` ${tested} (p = ${threeDigits(finding.p_value)}).`;
  return [...who, ` ${finding.size === 1 ? "has" : "have"} ${what}.${chance}`];
}

function notes(finding) {
  const options = finding.period.options;
  const withFlags = (text) => text.split(/(--[a-z]+)/).map((part, i) => (i % 2 ? html("code", {}, part) : part));
  const note = (kind, text) => html("p", { class: `note ${kind}` }, ...withFlags(text));
  if (finding.size === 0) return [];
  const k = `k = ${number(options.k)}`;
  const isCap = options.within === "auto" || options.size === "calibrated";
  const chosen = options.within === "auto" ? "The shape and size are from" : "The size was calibrated on";
  const size = isCap ? `${chosen} the data, with ${k} as a cap.` : `The size is the one that scores best within ${k}.`;
  const near = Number.isInteger(options.within) ? ` Each component is among the ${options.within} nodes nearest to a centre.` : "";
  const lasting = options.span > 1 ? ` The duration is the best of up to ${options.span} slices, with counts summed.` : "";
  const model = options.null === "poisson" ? "statistic's own" : options.null;
  const chance =
    finding.p_value === null
      ? "Noise gives findings too: --replicates adds a p-value."
      : `The p-value is the share of up to ${number(options.replicates)} replicates of the ${model} null, ` +
        "which is data with nothing to find, in which the same search found as much anywhere. " +
        "It says that there is a cluster, not that every member belongs.";
  const shape = options.method === "paper" ? "--size calibrated" : "--within auto";
  const budget =
    `This finding ${finding.size < options.k ? "nearly " : ""}fills its budget of ${k}. The area may be larger` +
    (isCap ? ": raise --k." : `, or be padded with noise: use ${shape}, with a generous --k${options.gap === null ? "" : " and no --gap"}.`);
  const plain = `The ${finding.statistic} score is ${described[finding.statistic].meaning}. ${size}${near}${lasting} ${chance}`;
  return [...(finding.full ? [note("budget", budget)] : []), note("plain", plain)];
}
