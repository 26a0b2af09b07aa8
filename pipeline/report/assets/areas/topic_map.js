// The map of a period's topics: placed by the citations between them, and coloured by growth.

const MOST_DOUBLINGS = 1.5; // of a topic's share, at which its colour is full
const [FADING, STEADY, GROWING] = [[49, 110, 190], [232, 232, 228], [214, 58, 20]];
const MAP_MARGIN = 36;
const [GAP, SEPARATING_ROUNDS] = [26, 30];
const [WIDEST_LABEL, LABEL_LINE] = [130, 13];
const ROOM_PER_TOPIC = 13000; // square pixels for a circle and its label, from which the height follows

function growthColour(doublings) {
  const far = Math.min(Math.abs(doublings) / MOST_DOUBLINGS, 1);
  const end = doublings > 0 ? GROWING : FADING;
  return `rgb(${STEADY.map((value, i) => Math.round(value + far * (end[i] - value)))})`;
}

/** One paper is added to both counts, so that a topic of two papers does not glow. */
const doublingsOf = ({ papers, expected }) => (expected === null ? 0 : Math.log2((papers + 1) / (expected + 1)));

/** `hits` has the number of search results in each topic. */
function drawTopics(period, chosen, hits) {
  const mapped = period.topics.filter((topic) => topic.x !== null);
  byId("topics-figure").hidden = !mapped.length;
  if (!mapped.length) return;
  const width = widthOf("topics");
  const height = Math.min(Math.max((mapped.length * ROOM_PER_TOPIC) / width, 360), 900);
  const most = largest(mapped.map((topic) => topic.papers)) || 1;
  const circles = mapped.map((topic) => ({
    topic,
    x: MAP_MARGIN + topic.x * (width - 2 * MAP_MARGIN),
    y: MAP_MARGIN + topic.y * (height - 2 * MAP_MARGIN),
    r: Math.max(4 + Math.min(26, width / 22) * Math.sqrt(topic.papers / most), topic.area ? 9 : 5),
  }));
  separate(circles, width, height);
  const links = circles.flatMap(({ x, y, topic }) =>
    topic.links.map((other) => svg("line", { class: "grid", x1: x, y1: y, x2: circles[other].x, y2: circles[other].y })),
  );
  const urgency = ({ topic }) => (topic === chosen) * 4 + hits.has(topic) * 2 + Boolean(topic.area) + topic.papers / (most + 1);
  const labels = placeLabels([...circles].sort((a, b) => urgency(b) - urgency(a)), width, height);
  drawMarks("topics", width, height, [...links, ...circles.map((circle) => topicMark(circle, labels.get(circle), chosen, hits))]);
  const others = period.topics.length - mapped.length;
  describeFigure("topics", `The topics of ${period.name}`, `topics ${period.name}`, [
    [scaleKey("fading", "growing", (share) => growthColour((2 * share - 1) * MOST_DOUBLINGS)), ""],
    [dotKey("area"), "an area, with its rank"],
    hits.size > 0 && [dotKey("hit"), `has results for “${byId("search").value.trim()}”`],
    [null, `Topics that cite each other lie close. Size shows new papers.${others ? ` ${counted(others, "smaller topic")} not drawn.` : ""}`],
  ]);
}

/** Push circles apart until none hides another, with room for a label between them. */
function separate(topics, width, height) {
  const within = (value, r, size) => Math.min(Math.max(value, r + 2), size - r - 16);
  for (let round = 0; round < SEPARATING_ROUNDS; round++) {
    for (const one of topics) {
      for (const other of topics) {
        const [dx, dy] = [one.x - other.x, one.y - other.y];
        const push = (one.r + other.r + GAP) / (Math.hypot(dx, dy) || 1) - 1;
        if (one === other || push <= 0) continue;
        one.x = within(one.x + (dx * push) / 2, one.r, width);
        one.y = within(one.y + (dy * push) / 2, one.r, height);
      }
    }
  }
}

/** A circle and its label are one link, so that pointing at either marks both. */
function topicMark({ topic, x, y, r }, label, chosen, hits) {
  const isDimmed = hits.size > 0 && !hits.has(topic);
  const classes = `topic${topic === chosen ? " chosen" : ""}${isDimmed ? " dimmed" : ""}`;
  const fill = growthColour(doublingsOf(topic));
  const lines = label?.lines.map((line, at) => svg("tspan", { x: label.x, y: label.top + (at + 0.8) * LABEL_LINE }, `${line} `));
  return svg("a", { class: classes, href: addressOf(viewOf(topic)), "aria-label": topic.name },
    svg("title", {}, `${topic.name}: ${growthInWords(topic)}`),
    ...(hits.has(topic) ? [svg("circle", { class: "hit", cx: x, cy: y, r: r + 4 })] : []),
    svg("circle", { class: topic.area ? "area" : "plain", cx: x, cy: y, r, style: `fill: ${fill}` }),
    ...(topic.area ? [svg("text", { class: "rank", x, y: y + 4 }, topic.area.rank)] : []),
    ...(label ? [svg("text", { class: topic.area ? "label strong" : "label" }, ...lines)] : []),
  );
}

/** Give each circle in turn its whole name on a side where it is clear of all others, or else none. */
function placeLabels(circles, width, height) {
  const labels = new Map();
  const distance = (box, { x, y, r }) =>
    Math.hypot(Math.max(Math.abs(box.x - x) - box.half, 0), Math.max(box.top - y, y - box.bottom, 0)) - r;
  const overlap = (a, b) => Math.abs(a.x - b.x) < a.half + b.half + 6 && a.top < b.bottom + 2 && b.top < a.bottom + 2;
  for (const circle of circles) {
    const { topic, x, y, r } = circle;
    const weight = topic.area ? 700 : 400;
    const boxes = [WIDEST_LABEL, WIDEST_LABEL / 1.6].flatMap((room) => {
      const lines = wrapped(topic.name, room, 11, weight);
      const [half, tall] = [largest(lines.map((line) => textWidth(line, 11, weight))) / 2 + 3, lines.length * LABEL_LINE];
      const inside = Math.min(Math.max(x, half), width - half);
      const places = [[inside, y + r + 2], [inside, y - r - 2 - tall], [x + r + 4 + half, y - tall / 2], [x - r - 4 - half, y - tall / 2]];
      return places.map(([middle, top]) => ({ lines, half, x: middle, top, bottom: top + tall }));
    });
    const isFree = (box) =>
      box.top >= 0 && box.bottom <= height && box.x >= box.half && box.x <= width - box.half &&
      circles.every((other) => other === circle || distance(box, other) > distance(box, circle) + 2) &&
      [...labels.values()].every((other) => !overlap(box, other));
    const box = boxes.find(isFree);
    if (box) labels.set(circle, box);
  }
  return labels;
}
