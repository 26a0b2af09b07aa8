// A row for each area, with a circle in each period in which it was found.

const ROW_HEIGHT = 24;
const LETTER = 7;

const excessOf = (area) => area.observed - area.expected;
const addressOf = (area) => `#area-${area.area}-${area.slice}`;

/** `stories` are lists of one area's appearances, oldest first. */
function drawTimeline(periods, stories, chosen) {
  const width = byId("timeline").parentElement.clientWidth;
  const left = Math.min(330, 0.45 * width);
  const step = (width - left - 16) / periods.length;
  const x = (slice) => left + (slice + 0.5) * step;
  const most = largest(stories.flat().map(excessOf));
  const rows = stories.map((story, row) => {
    const [y, last] = [(row + 0.5) * ROW_HEIGHT, story.at(-1)];
    const circles = story.map((area) =>
      svg("a", { href: addressOf(area), "aria-label": `${area.name}, ${periods[area.slice]}` },
        svg("title", {}, `${periods[area.slice]}: ${area.name}, ${number(area.observed)} citations against ${number(area.expected)}`),
        svg("circle", {
          class: `${isClear(area) ? "clear" : ""} ${area === chosen ? "chosen" : ""}`,
          cx: x(area.slice),
          cy: y,
          r: Math.max(2.5, 0.46 * ROW_HEIGHT * Math.sqrt(excessOf(area) / most)),
        }),
      ),
    );
    return svg("g", { class: last.area === chosen?.area ? "chosen" : "" },
      svg("rect", { class: "band", x: 0, y: row * ROW_HEIGHT, width, height: ROW_HEIGHT }),
      svg("a", { href: addressOf(last) }, svg("text", { x: 4, y: y + 4 }, shortened(last.name, left / LETTER))),
      svg("line", { x1: x(story[0].slice), x2: x(last.slice), y1: y, y2: y }),
      ...circles,
    );
  });
  byId("timeline").setAttribute("height", stories.length * ROW_HEIGHT);
  setChildren(byId("timeline"), rows);
  setChildren(byId("periods"), periodNames(periods, x, step, 13));
}

/** As many of the names as fit side by side, counted from the newest. */
function periodNames(names, x, step, y) {
  const every = Math.ceil((LETTER * largest(names.map((name) => name.length)) + 8) / step);
  return names.flatMap((name, at) =>
    (names.length - 1 - at) % every ? [] : svg("text", { x: x(at), y, "text-anchor": "middle" }, name),
  );
}
