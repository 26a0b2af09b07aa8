// All areas by observed over expected. Each is drawn as the ground that is nearest to its point.

const MAP_EXTREME = 2; // doublings at which the colour is strongest
const MAP_CONTEXT = 3; // the opening view is this many times as wide and high as the finding
const CELL_LINE = 0.015; // of a cell's width, so that small cells keep their colour at any zoom
const RANK_PIXELS = 15;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

// The cells are light in dark mode too, so the outlines keep their colours, over a white edge.
byId("map").append(
  svg("g", { id: "map-areas" }),
  svg("g", { "aria-hidden": "true" },
    svg("path", { id: "map-halo", class: "outline halo" }),
    svg("path", { id: "map-others", class: "outline other" }),
    svg("path", { id: "map-border", class: "outline" }),
    svg("g", { id: "map-members" }),
    svg("path", { id: "map-focus", class: "outline focus" }),
    svg("g", { id: "map-ranks" }),
  ),
);

/** A round patch about a point, less what is nearer to a neighbour. Sides know their neighbour. */
function cellOf(at) {
  const { x, y, near } = areaMap;
  const distances = near[at].map((other) => Math.hypot(x[other] - x[at], y[other] - y[at]));
  const radius = 0.8 * (distances[3] ?? distances.at(-1) ?? 1000);
  let corners = Array.from({ length: 16 }, (_, i) => [
    x[at] + radius * Math.cos((i * Math.PI) / 8),
    y[at] + radius * Math.sin((i * Math.PI) / 8),
    -1,
  ]);
  for (const other of near[at]) {
    const beyond = ([u, v]) =>
      (u - (x[at] + x[other]) / 2) * (x[other] - x[at]) + (v - (y[at] + y[other]) / 2) * (y[other] - y[at]);
    corners = corners.flatMap((from, i) => {
      const to = corners[(i + 1) % corners.length];
      const [a, b] = [beyond(from), beyond(to)];
      const crossing = [0, 1].map((axis) => from[axis] + ((to[axis] - from[axis]) * a) / (a - b));
      if (a <= 0) return b <= 0 ? [from] : [from, [...crossing, other]];
      return b <= 0 ? [[...crossing, from[2]]] : [];
    });
  }
  return corners;
}

const mapPoint = ([x, y]) => `${x.toFixed(1)} ${(-y).toFixed(1)}`;

function boxOf(corners) {
  const [xs, ys] = [corners.map(([x]) => x), corners.map(([, y]) => -y)];
  const [x, y] = [smallest(xs), smallest(ys)];
  return { x, y, width: largest(xs) - x, height: largest(ys) - y };
}

/** Built when a map is first shown. */
const mapCells = (() => {
  let cells;
  return () => {
    if (cells) return cells;
    cells = areaMap.nodes.map((_, at) => {
      const corners = cellOf(at);
      const { width, height } = boxOf(corners);
      const shape = { d: `M${corners.map(mapPoint).join("L")}Z`, "stroke-width": CELL_LINE * Math.min(width, height) };
      const events = { focus: () => pointAtArea(at), click: () => pointAtArea(at), keydown: (event) => stepFrom(at, event) };
      return { corners, path: svg("path", { ...shape, class: "cell", role: "img", tabindex: -1, ...events }, svg("title")) };
    });
    setChildren(byId("map-areas"), cells.map(({ path }) => path));
    return cells;
  };
})();

/** Name an area, and make it the one that the Tab key reaches. */
function pointAtArea(at) {
  const { path } = mapCells()[at];
  enterMapAt(at);
  byId("map-focus").setAttribute("d", path.getAttribute("d"));
  byId("map-pointed").replaceChildren(named(path.textContent));
}

function enterMapAt(at) {
  byId("map-areas").querySelector("[tabindex='0']")?.setAttribute("tabindex", -1);
  mapCells()[at].path.setAttribute("tabindex", 0);
}

/** An arrow key moves to the nearest area on that side, and the view follows. */
function stepFrom(at, event) {
  if (!Object.hasOwn(ARROWS, event.key)) return;
  event.preventDefault();
  const [{ x, y }, [right, up]] = [areaMap, ARROWS[event.key]];
  const costs = x.map((_, other) => {
    const [dx, dy] = [x[other] - x[at], y[other] - y[at]];
    return dx * right + dy * up > 0 ? (dx * dx + dy * dy) / (dx * right + dy * up) : Infinity;
  });
  if (smallest(costs) === Infinity) return;
  const [next, view] = [costs.indexOf(smallest(costs)), byId("map").viewBox.baseVal];
  view.x = Math.min(Math.max(view.x, x[next] - view.width), x[next]);
  view.y = Math.min(Math.max(view.y, -y[next] - view.height), -y[next]);
  mapCells()[next].path.focus({ preventScroll: true });
}

/** Show the given cells with their surroundings, or with none the whole map. */
function zoomMap(places) {
  const cornersOf = (cells) => cells.flatMap(({ corners }) => corners);
  const box = boxOf(cornersOf(mapCells()));
  if (places.length) {
    const own = boxOf(cornersOf(places.map((at) => mapCells()[at])));
    for (const [start, length] of [["x", "width"], ["y", "height"]]) {
      const shown = Math.min(MAP_CONTEXT * own[length], box[length]);
      const centred = own[start] + (own[length] - shown) / 2;
      box[start] = Math.max(box[start], Math.min(centred, box[start] + box[length] - shown));
      box[length] = shown;
    }
  }
  byId("map").setAttribute("viewBox", [box.x, box.y, box.width, box.height].join(" "));
  sizeRankLabels();
}

function sizeRankLabels() {
  byId("map-ranks").setAttribute("font-size", RANK_PIXELS / byId("map").getScreenCTM().a);
}

/** The places on the map of a finding's members. */
function placesOf(finding) {
  const members = new Set(membersOf(finding).map((member) => member.id));
  return areaMap.nodes.flatMap((id, at) => (members.has(id) ? [at] : []));
}

/** The sides of some cells that do not face another of them, as a path. */
function borderOf(places) {
  const inside = new Set(places);
  const sidesOf = ({ corners }) =>
    corners.map((from, i) => (inside.has(from[2]) ? "" : `M${mapPoint(from)}L${mapPoint(corners[(i + 1) % corners.length])}`));
  return places.flatMap((at) => sidesOf(mapCells()[at])).join("");
}

/** A finding's rank, just above its topmost corner, where it hides none of its own cells. */
function rankLabel(finding, places, choose) {
  const corners = places.flatMap((at) => mapCells()[at].corners);
  const [x, y] = corners.reduce((top, corner) => (corner[1] > top[1] ? corner : top));
  return svg("text", { class: "map-rank", x, y: -y, dy: "-0.4em", click: () => choose(finding) }, finding.rank);
}

function mapColour(doublings) {
  const share = Math.min(Math.abs(doublings) / MAP_EXTREME, 1);
  const far = doublings > 0 ? [190, 30, 35] : [60, 115, 180];
  return `rgb(${far.map((value) => Math.round(244 + (value - 244) * share)).join(" ")})`;
}

/** The page has the counts of members only. `doublings` is undefined for an area with none. */
function describeArea({ id, label, observed, expected }, doublings, shade) {
  if (expected) return `${label ? `${label} (${id})` : id}: ${number(observed)} observed against ${number(expected)} expected`;
  if (doublings === undefined) return `${id}: no counts`;
  if (shade === 0) return `${id}: none, or far fewer than expected`;
  const about = shade === areaMap.shades.length - 1 ? "at least" : "about";
  return `${id}: ${about} ${Number((2 ** doublings).toPrecision(2))} times expected`;
}

/** Shade every area, outline all ranks of the slice, and zoom to the given one. */
function drawMap(finding, choose) {
  byId("map-figure").hidden = !finding.shades;
  if (!finding.shades) return;
  const ranked = findingsOf(finding.period, finding.statistic).map((each) => [each, placesOf(each)]);
  const [, own] = ranked.find(([each]) => each === finding);
  const others = ranked.filter(([each]) => each !== finding).map(([, places]) => places);
  const isMember = new Set(own);
  const members = new Map(ranked.flatMap(([each]) => membersOf(each)).map((member) => [member.id, member]));
  mapCells().forEach(({ path }, at) => {
    const shade = areaMap.shades.indexOf(finding.shades[at]);
    const doublings = shade < 0 ? undefined : (shade - (areaMap.shades.length - 1) / 2) / areaMap.steps;
    path.setAttribute("fill", doublings === undefined ? "#b4b9c2" : mapColour(doublings));
    path.classList.toggle("member", isMember.has(at));
    path.firstChild.textContent = describeArea(members.get(areaMap.nodes[at]) ?? { id: areaMap.nodes[at] }, doublings, shade);
  });
  byId("map-border").setAttribute("d", borderOf(own));
  byId("map-others").setAttribute("d", others.map(borderOf).join(""));
  byId("map-halo").setAttribute("d", [own, ...others].map(borderOf).join(""));
  byId("map-focus").removeAttribute("d");
  byId("map-pointed").replaceChildren(html("span", { class: "hint quiet" }, "Tap an area for its name, or reach the map with Tab and use the arrow keys."));
  enterMapAt(own[0] ?? 0);
  // The members are drawn again over the outlines, so that only the outer half of a line shows.
  setChildren(byId("map-members"), [...others.flat(), ...own].map((at) => {
    const copy = mapCells()[at].path.cloneNode();
    copy.removeAttribute("tabindex");
    return copy;
  }));
  const labelled = ranked.filter(([, places]) => others.length && places.length);
  setChildren(byId("map-ranks"), labelled.map(([each, places]) => rankLabel(each, places, choose)));
  const lasting = finding.duration > 1 ? `the ${finding.duration} slices up to ` : "";
  describeFigure("map", `Observed over expected in ${lasting}${finding.period.name}`, `${fileOf(finding)} map`, [
    [scaleKey("¼", "4", (share) => mapColour((2 * share - 1) * MAP_EXTREME)), "times the expected count"],
    own.length > 0 && [barKey("outline key"), findingName(finding).toLowerCase()],
    others.length > 0 && [barKey("outline other key"), "other findings, with their ranks"],
    [null, "Each area is drawn as the ground nearest to its point. Grey has no counts."],
  ]);
  byId("map-finding").onclick = () => zoomMap(own);
  byId("map-whole").onclick = () => zoomMap([]);
  zoomMap(own);
}

enablePanAndZoom("map", sizeRankLabels);
