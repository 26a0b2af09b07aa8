// The map of a period's topics: placed by the citations between them, and coloured by growth.

const MOST_DOUBLINGS = 1.5; // of a topic's share, at which its colour is full
const [FADING, STEADY, GROWING] = [[49, 110, 190], [232, 232, 228], [214, 58, 20]];
const MAP_MARGIN = 44;
const [GAP, SEPARATING_ROUNDS] = [26, 20];
const LONGEST_LABEL = 34;

function growthColour(doublings) {
  const far = Math.min(Math.abs(doublings) / MOST_DOUBLINGS, 1);
  const end = doublings > 0 ? GROWING : FADING;
  return `rgb(${STEADY.map((value, i) => Math.round(value + far * (end[i] - value)))})`;
}

/** One paper is added to both counts, so that a topic of two papers does not glow. */
const doublingsOf = ({ papers, expected }) => (expected === null ? 0 : Math.log2((papers + 1) / (expected + 1)));

function drawTopics(slice, chosen) {
  byId("topic-map").hidden = !maps[slice].length;
  if (!maps[slice].length) return;
  byId("map-period").textContent = periods[slice];
  byId("growth-scale").style.background = `linear-gradient(to right, ${[-2, 0, 2].map(growthColour)})`;
  const { width, height } = byId("topics").getBoundingClientRect();
  const most = largest(maps[slice].map((topic) => topic.papers)) || 1;
  const topics = maps[slice].map((topic) => ({
    ...topic,
    x: MAP_MARGIN + topic.x * (width - 2 * MAP_MARGIN),
    y: MAP_MARGIN + topic.y * (height - 2 * MAP_MARGIN),
    r: 4 + Math.min(28, width / 30) * Math.sqrt(topic.papers / most),
    area: areas.find((area) => area.slice === slice && area.rank === topic.rank),
  }));
  separate(topics, width, height);
  const links = topics.flatMap(({ x, y, links }) =>
    links.map((other) => svg("line", { x1: x, y1: y, x2: topics[other].x, y2: topics[other].y })),
  );
  const circles = [...topics].sort((a, b) => b.r - a.r).map((topic) => topicCircle(topic, chosen));
  setChildren(byId("topics"), [...links, ...circles, ...topicLabels(topics, width)]);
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

function topicCircle(topic, chosen) {
  const { name, papers, expected, area } = topic;
  const against = expected === null ? "" : ` against ${tenths(expected)} expected`;
  const marks = [
    svg("title", {}, `${name}: ${number(papers)} new papers${against}`),
    svg("circle", { cx: topic.x, cy: topic.y, r: topic.r, fill: growthColour(doublingsOf(topic)) }),
  ];
  if (!area) return svg("g", {}, ...marks);
  return svg("a", { class: area === chosen ? "area chosen" : "area", href: addressOf(area), "aria-label": name }, ...marks);
}

/** Each label goes below or above its circle. Unless it is an area's, it is left out if neither is free. */
function topicLabels(topics, width) {
  const placed = [];
  const isFree = (box) =>
    placed.every((other) => Math.abs(other.x - box.x) > other.half + box.half || Math.abs(other.y - box.y) > 14);
  return topics.flatMap(({ name, area, x, y, r }) => {
    const text = (area ? `${area.rank}. ` : "") + shortened(name, LONGEST_LABEL);
    const half = ((area ? 1.15 : 0.95) * LETTER * text.length) / 2;
    const boxes = [y + r + 13, y - r - 5].map((at) => ({ x: Math.min(Math.max(x, half), width - half), y: at, half }));
    const box = boxes.find(isFree) ?? (area && boxes[0]);
    if (!box) return [];
    placed.push(box);
    return svg("text", { class: area ? "area" : "", x: box.x, y: box.y, "text-anchor": "middle" }, text);
  });
}
