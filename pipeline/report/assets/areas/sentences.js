// All that the page says in words about a topic. The tables and charts read the same fields.

const growthOf = ({ papers, expected }) => (expected ? papers / expected : null);
const times = (ratio) => `${ratio.toFixed(1)}×`;

function growthInWords(topic) {
  const { papers: count, expected, area } = topic;
  if (count === null) return `${counted(area.observed, "citation")} against ${tenths(area.expected)} expected`;
  const text = counted(count, "new paper");
  if (expected === null) return `${text}, with no earlier period to compare`;
  if (!expected) return `${text}, and none in the periods before`;
  if (area && count <= expected) return `${text} against ${tenths(expected)} expected, so its share has not grown`;
  return `${text} against ${tenths(expected)} expected, or ${growthOf(topic).toFixed(1)} times its earlier share`;
}

/** Since when the bars of the topic's chart have risen without a break, if they have twice or more. */
function riseInWords(topic) {
  if (!topic.history) return "";
  const shares = sharesOf(topic);
  const low = shares.findLastIndex((share, at) => !at || shares[at - 1] === null || share <= shares[at - 1]);
  return shares.length - 1 - low < 2 ? "" : ` Its share has risen in every period since ${topic.period.history[low]}.`;
}

/** An area's subject may shift while its id goes on, so an earlier name is given too. */
function originInWords(topic) {
  const [first] = stories.get(topic.area.area);
  if (first === topic) return "";
  const { name } = first.period;
  return first.name === topic.name ? ` It was first found in ${name}.` : ` It continues the area “${first.name}” of ${name}.`;
}

const pInWords = ({ p_value, phrase }) => `p = ${threeDigits(p_value)}${phrase ? ` for the rise of “${phrase}” in titles` : ""}`;

function headline(topic) {
  const p = topic.area.p_value === null || topic.period.is_untested ? "" : ` (${pInWords(topic.area)})`;
  const caution = topic.area.caution && !topic.period.is_untested ? [" ", html("mark", {}, topic.area.caution)] : [];
  return [topicLink(topic), `: ${growthInWords(topic)}${p}.${riseInWords(topic)}${originInWords(topic)}`, ...caution];
}

function opening(period) {
  const { name, areas: [first] } = period;
  const lead = (...parts) => html("p", { class: "lead" }, ...parts);
  const significant = period.areas.filter((topic) => isSignificant(topic.area));
  if (!first) {
    return [lead(`The data cannot tell what is emerging in ${name}: no group of papers had more citations than expected, from at least three citing papers.`)];
  }
  if (!significant.length) return [lead(whyNothingIsClear(period), " The first in rank is ", ...headline(first))];
  const items = significant.map((topic) => html("li", {}, ...headline(topic)));
  return [lead(`Emerging in ${name}, beyond what chance would give:`), html("ul", { class: "lead" }, ...items)];
}

function whyNothingIsClear({ name, areas: [first], is_untested, replicates, totals }) {
  if (first.papers !== null && first.expected === null) return `The data cannot tell what is emerging in ${name}: there is no earlier period to compare it with.`;
  if (first.area.p_value === null) return `The areas of ${name} were not tested against chance.`;
  if (is_untested) return `The data of ${name} cannot support a test: it has neither telling titles nor enough references.`;
  if (replicates < FEWEST_REPLICATES) return `The test cannot tell whether anything is emerging in ${name}: p cannot reach 0.05 with fewer than ${FEWEST_REPLICATES} replicates.`;
  const among = totals.at(-1) ? ` among ${counted(totals.at(-1), "new paper")}` : "";
  return `The data cannot tell whether anything is emerging in ${name}: no area grew by more than chance could give${among}.`;
}

function topicInWords(topic) {
  const { area, period } = topic;
  const growth = topic.papers === null ? "" : `In ${period.name} the topic had ${growthInWords(topic)}.${riseInWords(topic)}`;
  if (!area) return growth;
  const count = area.members.length;
  const citers = area.citers === null ? "" : `, by ${counted(area.citers, "paper")}`;
  return `${growth} Its ${count === 1 ? "rising paper was" : `${number(count)} rising papers were`} cited ` +
    `${counted(area.observed, "time")}${citers}, against ${tenths(area.expected)} expected.${originInWords(topic)}`;
}

function verdict({ area, period }) {
  if (!area) return "It is not among the areas of this period, so it has no p-value.";
  const stability = area.stability === null ? "" :
    ` Its stability is ${area.stability.toFixed(2)}: that share of the clusterings would report it by themselves.`;
  if (area.p_value === null) return `It was not tested: --replicates adds a p-value.${stability}`;
  if (period.is_untested) return stability.trim(); // its caution says why
  if (period.replicates < FEWEST_REPLICATES) return `With ${period.replicates} replicates, p cannot reach 0.05.${stability}`;
  const what = area.phrase ? `of the phrase “${area.phrase}” in titles, which is mostly this topic’s` : "of a topic";
  if (isSignificant(area)) return `Chance alone seldom gives such a rise ${what} (p = ${threeDigits(area.p_value)}).${stability}`;
  return `The data cannot tell whether it is emerging: chance could give as much (${pInWords(area)}).${stability}`;
}
