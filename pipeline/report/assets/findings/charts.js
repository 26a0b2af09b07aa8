// The score in each slice, and the best score after each step of the search.

const CHART_HEIGHT = 180;
const STEP_WIDTH = 110;

const isInDoubt = (finding) => finding.p_value !== null && !isSignificant(finding);

function drawChart({ statistic, period: chosen }, choose) {
  byId("scores").hidden = periods.length === 1; // one slice would make a chart of one bar
  if (periods.length === 1) return;
  const [shown, width] = [findings.filter((finding) => finding.statistic === statistic), widthOf("chart")];
  const axes = axesOf(width, CHART_HEIGHT, periods.map(({ name }) => name), largest(shown.map((f) => Math.max(f.score, f.upper_bound))));
  const columns = periods.flatMap((period, at) => {
    const [best, ...lower] = findingsOf(period, statistic);
    if (!best) return [];
    const chance = best.p_value === null ? "" : `, p = ${threeDigits(best.p_value)}`;
    return svg("g", { class: period === chosen ? "chosen" : "", click: () => choose(period) },
      svg("title", {}, `${periodLabel(period)}: score ${number(best.score)}, upper bound ${number(best.upper_bound)}${chance}`),
      svg("rect", { class: "band", x: axes.x(at) - axes.step / 2, width: axes.step, height: axes.floor }),
      axes.bar(isInDoubt(best) ? "score doubt" : "score", at, best.score),
      axes.level(at, best.upper_bound),
      ...lower.map((finding) => svg("circle", { class: "lower", cx: axes.x(at), cy: axes.y(finding.score), r: Math.min(axes.step / 2, 3) })),
    );
  });
  drawMarks("chart", width, CHART_HEIGHT, [...axes.marks, ...columns]);
  describeFigure("chart", `The ${statistic} score by slice`, `${statistic} scores to ${periods.at(-1).name}`, [
    [barKey("score"), "best finding"],
    shown.some((finding) => finding.rank === 1 && isInDoubt(finding)) && [barKey("score doubt"), "may be chance (p > 0.05)"],
    [barKey("score chosen"), chosen.name],
    shown.some((finding) => finding.rank > 1) && [dotKey("lower"), "lower ranks"],
    [lineKey("level"), "upper bound: no finding can score more"],
  ]);
}

function drawIterations(finding) {
  const steps = finding.history;
  byId("iterations-figure").hidden = steps.length < 2;
  if (steps.length < 2) return;
  const room = widthOf("iterations");
  const width = Math.min(room, AXES_MARGIN.left + STEP_WIDTH * steps.length);
  const { x, y, step, marks } = axesOf(width, CHART_HEIGHT, steps.map(([stage]) => stage), largest(steps.map(([, score]) => score)));
  const dots = steps.flatMap(([stage, score, size], at) => [
    svg("circle", { class: stage === "graph-mp" ? "found significant" : "found", cx: x(at), cy: y(score), r: 4.5 },
      svg("title", {}, `Step ${at + 1}, ${stage}: score ${number(score)}, size ${number(size)}`)),
    svg("text", { x: x(at), y: y(score) - 9, "text-anchor": "middle" }, textWidth(number(score)) < step ? number(score) : ""),
  ]);
  const line = svg("polyline", { class: "edge", points: steps.map(([, score], at) => `${x(at)},${y(score)}`).join(" ") });
  const doesFall = steps.some(([, score], at) => at && score < steps[at - 1][1]);
  const what = doesFall ? "The score, which falls as noise is left out," : "The best score";
  drawMarks("iterations", room, CHART_HEIGHT, [...marks, line, ...dots]);
  describeFigure("iterations", `${what} after each step of the search, in ${finding.period.name}`, `${fileOf(finding)} steps`, [
    [dotKey("found significant"), "an iteration of Graph-MP"],
    [dotKey("found"), "another step"],
  ]);
}
