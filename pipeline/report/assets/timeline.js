// A row for each area: its share of the citations in every period, and a dot where it was found.

const ROW_HEIGHT = 30;
const LETTER = 7;

const addressOf = (area) => `#area-${area.area}-${area.slice}`;
const tenths = (value) => (value >= 100 ? number(Math.round(value)) : value.toFixed(1));
const percent = (share) => `${Number((100 * share).toPrecision(2))}%`;

/** `stories` are lists of one area's appearances, oldest first. */
function drawTimeline(timeline, stories, chosen) {
  const width = byId("timeline").parentElement.clientWidth;
  const left = Math.min(480, 0.45 * width);
  const sharesOf = (story) => timeline.shares[story[0].area] ?? [];
  const isShown = (name, at) => stories.some((story) => sharesOf(story)[at] || periods[story[0].slice] === name);
  const first = Math.max(timeline.periods.findIndex(isShown), 0);
  const names = timeline.periods.slice(first);
  const step = (width - left - 16) / names.length;
  const x = (at) => left + (at + 0.5) * step;
  const rows = stories.map((story, row) => {
    const [floor, last, shares] = [(row + 1) * ROW_HEIGHT - 3, leadingOf(story), sharesOf(story).slice(first)];
    const peak = largest(shares) || 1;
    const height = (at) => ((shares[at] ?? 0) / peak) * (ROW_HEIGHT - 7);
    const half = Math.max(step / 2 - 0.5, 0.4 * step);
    const bars = shares.flatMap((share, at) =>
      share
        ? svg("rect", { class: "share", x: x(at) - half, width: 2 * half, y: floor - height(at), height: height(at) },
            svg("title", {}, `${names[at]}: ${timeline.are_counts ? number(share) : `${percent(share)} of`} citations`))
        : [],
    );
    const dots = story.flatMap((area) => {
      const at = names.indexOf(periods[area.slice]);
      const classes = `${isClear(area) ? "clear" : ""} ${area === chosen ? "chosen" : ""}`;
      return at < 0 ? [] : svg("a", { href: addressOf(area), "aria-label": `${area.name}, ${names[at]}` },
        svg("title", {}, `${names[at]}, rank ${area.rank}: ${area.name}`),
        svg("circle", { class: classes, cx: x(at), cy: floor - 6, r: 5 }),
      );
    });
    return svg("g", { class: last.area === chosen?.area ? "chosen" : "" },
      svg("rect", { class: "band", x: 0, y: row * ROW_HEIGHT, width, height: ROW_HEIGHT }),
      svg("a", { href: addressOf(last) }, svg("text", { x: 4, y: floor - 7 }, shortened(storyName(story, last), left / LETTER))),
      svg("line", { x1: left, x2: width - 16, y1: floor, y2: floor }),
      ...bars,
      ...dots,
    );
  });
  byId("timeline").setAttribute("height", stories.length * ROW_HEIGHT);
  setChildren(byId("timeline"), rows);
  setChildren(byId("periods"), periodNames(names, x, step, 13));
}

/** An area's subject may shift, so its row also has the name under which it was surest before. */
function storyName(story, last) {
  const surest = story.reduce((best, area) => ((area.p_value ?? 1) < (best.p_value ?? 1) ? area : best));
  const isKnown = last.name.toLowerCase().includes(surest.name.toLowerCase());
  return isKnown ? last.name : `${last.name} (${periods[surest.slice]}: ${surest.name})`;
}

/** As many of the names as fit side by side, counted from the newest. */
function periodNames(names, x, step, y) {
  const every = Math.ceil((LETTER * largest(names.map((name) => name.length)) + 8) / step);
  return names.flatMap((name, at) =>
    (names.length - 1 - at) % every ? [] : svg("text", { x: x(at), y, "text-anchor": "middle" }, name),
  );
}
