// One area's topic in each period, beside what its earlier share predicts for the last.

function drawHistory(area) {
  const { periods: names, papers, all_papers: every, citations } = area.history;
  // Where no topic was recorded, the citations of the rising papers stand for it.
  const [counts, expected] = papers ? [papers, area.topic_expected] : [citations, area.expected];
  byId("history-title").textContent = papers ? "The topic’s papers" : "Citations of the rising papers";
  const { width, height } = byId("history").getBoundingClientRect();
  const ticks = roundTicks(largest([...counts, expected ?? 0])).filter(Number.isInteger);
  const top = largest([...ticks, ...counts, expected ?? 0]);
  const [left, floor] = [46, height - 24];
  const step = (width - left) / names.length;
  const x = (at) => left + (at + 0.5) * step;
  const y = (count) => floor - (count / top) * (floor - 20);
  const half = Math.min(0.35 * step, 22);
  const [now, hasRoom] = [x(names.length - 1), step > 4.5 * LETTER];
  const share = (at) => (papers && counts[at] ? percent(counts[at] / every[at]) : "");
  setChildren(byId("history"), [
    ...ticks.flatMap((tick) => [
      svg("line", { class: "grid", x1: left, x2: width, y1: y(tick), y2: y(tick) }),
      svg("text", { x: left - 8, y: y(tick) + 4, "text-anchor": "end" }, threeDigits(tick)),
    ]),
    ...counts.map((count, at) =>
      svg("g", {},
        svg("title", {}, `${names[at]}: ${number(count)} ${papers ? `of ${number(every[at])} papers` : "citations"}`),
        svg("rect", { class: "score", x: x(at) - half, width: 2 * half, y: y(count), height: floor - y(count) }),
        svg("text", { x: x(at), y: y(count) - 5, "text-anchor": "middle" }, hasRoom ? share(at) : ""),
      ),
    ),
    ...(expected === null ? [] : [svg("line", { class: "bound", x1: now - half - 4, x2: now + half + 4, y1: y(expected), y2: y(expected) })]),
    ...periodNames(names, x, step, floor + 17),
  ]);
}
