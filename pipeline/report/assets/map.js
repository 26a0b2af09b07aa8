// All areas by observed over expected. Each is drawn as the ground that is nearest to its point.

const MAP_EXTREME = 2; // doublings at which the colour is strongest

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

/** Built when a map is first shown. */
const mapCells = (() => {
  let cells;
  return () => {
    if (cells) return cells;
    cells = areaMap.nodes.map((_, at) => {
      const corners = cellOf(at);
      return { corners, path: svg("path", { d: `M${corners.map(mapPoint).join("L")}Z` }, svg("title")) };
    });
    const [xs, ys] = [0, 1].map((axis) => cells.flatMap(({ corners }) => corners.map((c) => c[axis])));
    const [left, top] = [smallest(xs), -largest(ys)];
    byId("map").setAttribute("viewBox", [left, top, largest(xs) - left, -smallest(ys) - top].join(" "));
    setChildren(byId("map-areas"), cells.map(({ path }) => path));
    return cells;
  };
})();

function mapColour(doublings) {
  const share = Math.min(Math.abs(doublings) / MAP_EXTREME, 1);
  const far = doublings > 0 ? [190, 30, 35] : [60, 115, 180];
  return `rgb(${far.map((value) => Math.round(244 + (value - 244) * share)).join(" ")})`;
}

/** `doublings` is undefined for an area with no counts. */
function describeArea(id, doublings, shade) {
  if (doublings === undefined) return `${id}: no counts`;
  if (shade === 0) return `${id}: none, or far fewer than expected`;
  const about = shade === areaMap.shades.length - 1 ? "at least" : "about";
  return `${id}: ${about} ${Number((2 ** doublings).toPrecision(2))} times expected`;
}

function drawMap(finding, members) {
  byId("map-figure").hidden = !finding.shades;
  if (!finding.shades) return;
  const ids = new Set(members.map((member) => member.id));
  const isMember = areaMap.nodes.map((id) => ids.has(id));
  const border = mapCells().flatMap(({ corners, path }, at) => {
    const shade = areaMap.shades.indexOf(finding.shades[at]);
    const doublings = shade < 0 ? undefined : (shade - (areaMap.shades.length - 1) / 2) / areaMap.steps;
    path.setAttribute("fill", doublings === undefined ? "#b4b9c2" : mapColour(doublings));
    path.classList.toggle("member", isMember[at]);
    path.firstChild.textContent = describeArea(areaMap.nodes[at], doublings, shade);
    if (!isMember[at]) return [];
    const side = (from, i) => `M${mapPoint(from)}L${mapPoint(corners[(i + 1) % corners.length])}`;
    return corners.map((from, i) => (isMember[from[2]] ? "" : side(from, i)));
  });
  byId("map-border").setAttribute("d", border.join(""));
  byId("map-scale").style.background = `linear-gradient(90deg, ${[-2, 0, 2].map(mapColour).join(", ")})`;
}
