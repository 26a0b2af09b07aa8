// A row for each area: its share of the citations in every period, and a dot where it was found.

const ROW_HEIGHT = 28;
const ROWS_PER_HEADING = 20; // the periods are named again after so many, for a reader who has scrolled

/** The appearance that stands for an area: the last up to the opening period, or else its first. */
const leadingOf = (story) => story.findLast((topic) => topic.period.at <= openingPeriod.at) ?? story[0];

function drawTimeline(chosen) {
  const { timeline } = DATA;
  const recency = (story) => Math.min(leadingOf(story).period.at, openingPeriod.at - 0.5) + (leadingOf(story).period === openingPeriod);
  const ordered = [...stories.values()].sort((a, b) => recency(b) - recency(a) || leadingOf(a).area.rank - leadingOf(b).area.rank);
  byId("stories").hidden = !ordered.length;
  if (!ordered.length) return;
  const sharesIn = (story) => timeline.shares[story[0].area.area] ?? [];
  const isShown = (name, at) => ordered.some((story) => sharesIn(story)[at] || story[0].period.name === name);
  const first = Math.max(timeline.periods.findIndex(isShown), 0);
  const [names, width] = [timeline.periods.slice(first), widthOf("timeline") - 16];
  const left = Math.min(440, 0.45 * width);
  const step = (width - left - 8) / names.length;
  const x = (at) => left + (at + 0.5) * step;
  const topOf = (row) => (row + 1 + Math.floor(row / ROWS_PER_HEADING)) * ROW_HEIGHT;
  const rows = ordered.map((story, row) => {
    const [floor, last, shares] = [topOf(row) + ROW_HEIGHT - 3, leadingOf(story), sharesIn(story).slice(first)];
    const peak = largest(shares) || 1;
    const half = Math.max(step / 2 - 0.5, 0.4 * step);
    const bars = shares.flatMap((share, at) => {
      const height = (share / peak) * (ROW_HEIGHT - 7);
      const hint = `${names[at]}: ${timeline.are_counts ? number(share) : `${percent(share)} of`} citations`;
      return share ? svg("rect", { class: "share", x: x(at) - half, width: 2 * half, y: floor - height, height }, svg("title", {}, hint)) : [];
    });
    // The keyboard reaches a row by its name, and its other periods from the area's own section.
    const dots = story.flatMap((topic) => {
      const at = names.indexOf(topic.period.name);
      const classes = `found${isSignificant(topic.area) ? " significant" : ""}${topic === chosen ? " chosen" : ""}`;
      return at < 0 ? [] : svg("a", { href: addressOf(viewOf(topic)), tabindex: -1 },
        svg("title", {}, `${names[at]}, rank ${topic.area.rank}: ${topic.name}`),
        svg("circle", { class: classes, cx: x(at), cy: floor - 6, r: Math.min(5, Math.max(step / 2, 2.5)) }),
      );
    });
    const name = storyName(story, last);
    return svg("g", { class: last.area.area === chosen?.area?.area ? "chosen" : "" },
      ...(row % ROWS_PER_HEADING ? [] : columnNames(names, x, step, topOf(row) - 8, width)),
      svg("rect", { class: "band", x: 0, y: topOf(row), width, height: ROW_HEIGHT }),
      svg("a", { href: addressOf(viewOf(last)) }, svg("title", {}, name), svg("text", { class: "ink", x: 4, y: floor - 7 }, shortened(name, left - 10))),
      svg("line", { class: "grid", x1: left, x2: width - 8, y1: floor, y2: floor }),
      ...bars,
      ...dots,
    );
  });
  drawMarks("timeline", width, topOf(ordered.length - 1) + ROW_HEIGHT, rows);
  describeFigure("timeline", "Timeline of the areas", `timeline to ${periods.at(-1).name}`, [
    [barKey("share"), `${timeline.are_counts ? "citations of the area" : "the area’s share of citations, allowing for age"}; each row has its own scale`],
    [dotKey("found significant"), "found, with p ≤ 0.05"],
    [dotKey("found"), "found, but could be chance"],
  ]);
}

/** An area's subject may shift, so its row also has the name under which it was surest before. */
function storyName(story, last) {
  const surest = story.reduce((best, topic) => ((topic.area.p_value ?? 1) < (best.area.p_value ?? 1) ? topic : best));
  const isKnown = last.name.toLowerCase().includes(surest.name.toLowerCase());
  return isKnown ? last.name : `${last.name} (${surest.period.name}: ${surest.name})`;
}
