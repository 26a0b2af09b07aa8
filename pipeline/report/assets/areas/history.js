// A topic's share of the papers in each period, beside what its earlier share predicts for the last.

const HISTORY_HEIGHT = 220;

function drawHistory(topic) {
  const { period, area, history } = topic;
  byId("history-figure").hidden = !history && !area;
  if (!history && !area) return;
  // Where no topic was recorded, the citations of the rising papers stand for it.
  const [counts, values] = history ? [history, sharesOf(topic)] : [area.citations, area.citations];
  const expected = !history ? area.expected : topic.expected === null ? null : topic.expected / period.totals.at(-1);
  const width = widthOf("history");
  const axes = axesOf(width, HISTORY_HEIGHT, period.history, largest([...values, expected]), history ? percent : tickText);
  const hasRoom = textWidth(number(largest(counts))) < axes.step;
  const bars = counts.map((count, at) =>
    svg("g", {},
      svg("title", {}, `${period.history[at]}: ${number(count)} ${history ? `of ${number(period.totals[at])} papers` : "citations"}`),
      axes.bar("score", at, values[at] ?? 0),
      svg("text", { x: axes.x(at), y: axes.y(values[at] ?? 0) - 5, "text-anchor": "middle" }, hasRoom && count ? number(count) : ""),
    ),
  );
  const level = expected === null ? [] : [axes.level(counts.length - 1, expected)];
  drawMarks("history", width, HISTORY_HEIGHT, [...axes.marks, ...bars, ...level]);
  describeFigure("history", `${history ? "Papers" : "Citations"} by period: ${topic.name}`, `${fileOf(topic)} history`, [
    [barKey("score"), history ? `the topic’s share of all citing papers, with their number, as they are grouped in ${period.name}` : "citations of the rising papers"],
    expected !== null && [lineKey("level"), "expected from the periods before"],
  ]);
}
