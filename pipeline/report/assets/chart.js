// One statistic's score in each slice, beside its upper bound.

const MARGIN = { left: 58, right: 8, top: 8, bottom: 24 };
const LONGEST_TICK = 20;
const LETTER_WIDTH = 7;

const isInDoubt = (finding) => finding.p_value !== null && !isClear(finding);

function drawChart(statistic, chosenSlice, choose) {
  if (byId("scores").hidden) return; // one slice would make a chart of one bar
  const chart = byId("chart");
  const { width, height } = chart.getBoundingClientRect();
  const shown = findings.filter((finding) => finding.statistic === statistic);
  const ticks = roundTicks(largest(shown.map((f) => Math.max(f.score, f.upper_bound))));
  const frame = {
    step: Math.max(width - MARGIN.left - MARGIN.right, 1) / slices.length,
    floor: height - MARGIN.bottom,
    x: (slice) => MARGIN.left + (slice + 0.5) * frame.step,
    y: (score) => frame.floor - (score / ticks.at(-1)) * (frame.floor - MARGIN.top),
  };
  const columns = slices.map((_, slice) => {
    const attributes = { class: slice === chosenSlice ? "chosen" : "", click: () => choose(slice) };
    return svg("g", attributes, ...columnMarks(slice, findingsOf(slice, statistic), frame));
  });
  setChildren(chart, [...gridLines(ticks, frame, width), ...columns, ...sliceNames(frame, width)]);
  byId("lower-ranks").hidden = !shown.some((finding) => finding.rank > 1);
  byId("in-doubt").hidden = !shown.some((finding) => finding.rank === 1 && isInDoubt(finding));
}

function gridLines(ticks, frame, width) {
  return ticks.flatMap((tick) => {
    const y = frame.y(tick);
    const text = tick >= 1e6 ? tick.toExponential(1) : tick >= 1e3 ? number(tick) : threeDigits(tick);
    return [
      svg("line", { class: "grid", x1: MARGIN.left, x2: width - MARGIN.right, y1: y, y2: y }),
      svg("text", { x: MARGIN.left - 8, y: y + 4, "text-anchor": "end" }, text),
    ];
  });
}

function columnMarks(slice, [best, ...lower], frame) {
  if (!best) return [];
  const x = frame.x(slice);
  const half = Math.min(frame.step * (frame.step > 4 ? 0.35 : 0.5), 22);
  const [top, bound] = [frame.y(best.score), frame.y(best.upper_bound)];
  const column = (name, reach, y) =>
    svg("rect", { class: name, x: x - reach, width: 2 * reach, y, height: frame.floor - y });
  const hint = `score ${number(best.score)}, upper bound ${number(best.upper_bound)}`;
  const chance = best.p_value === null ? "" : `, p = ${threeDigits(best.p_value)}`;
  return [
    svg("title", {}, `${slices[slice].name}: ${hint}${chance}`),
    column("band", frame.step / 2, 0),
    column(isInDoubt(best) ? "score doubt" : "score", half, top),
    svg("line", { class: "bound", x1: x - half, x2: x + half, y1: bound, y2: bound }),
    ...lower.map((finding) =>
      svg("circle", { class: "lower", cx: x, cy: frame.y(finding.score), r: Math.min(half, 3) }),
    ),
  ];
}

/** As many of the names as fit side by side. */
function sliceNames(frame, width) {
  const names = slices.map(({ name }) => shortened(name, LONGEST_TICK));
  const room = LETTER_WIDTH * largest(names.map((name) => name.length)) + 14;
  const every = Math.ceil(room / frame.step);
  return names.flatMap((name, slice) => {
    const x = frame.x(slice);
    if (slice % every || (slice > 0 && x + room / 2 - 14 > width)) return [];
    return svg("text", { x, y: frame.floor + 17, "text-anchor": "middle" }, name);
  });
}
