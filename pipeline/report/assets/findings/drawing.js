// A finding as a graph, coloured by each member's excess.

const [BELOW, NEUTRAL, ABOVE, FAR_ABOVE] = [[66, 133, 200], [240, 238, 232], [250, 165, 70], [178, 24, 30]];
const ZOOM_STEP = 1.6;
const [MOST_NAMED, WIDEST_NAME] = [20, 90]; // members, and pixels
const CROWDED_FROM = 200;
const LEAST_SPAN = 7; // edges across the picture, so that a tiny finding is not blown up

/** The square root keeps one huge member from washing all the others out. */
function colour(excess, extreme) {
  const t = Math.sqrt(Math.abs(excess) / (extreme || 1));
  const mix = (from, to, share) => `rgb(${from.map((c, i) => Math.round(c + (to[i] - c) * share))})`;
  if (excess < 0) return mix(NEUTRAL, BELOW, t);
  return t < 0.5 ? mix(NEUTRAL, ABOVE, 2 * t) : mix(ABOVE, FAR_ABOVE, 2 * t - 1);
}

function drawFinding(finding, members) {
  const parents = [];
  for (const { position, parent } of members) parents[position] = parent;
  const { x, y } = layOut(parents);
  const extreme = largest(members.map((member) => Math.abs(member.excess)));
  const box = boxRound(x, y, members.length > MOST_NAMED ? 1.12 : 1.6);
  const pixel = Math.max(box.width, box.height) / byId("drawing").clientHeight;
  const roomy = pixel * Math.min(11, 1.5 + 48 / Math.sqrt(members.length));
  const radius = Math.min(roomy, Math.max(0.4, 2 * pixel)); // long chains keep their beads apart
  const lines = parents.map((parent, i) =>
    parent === i ? "" : `M${x[i]} ${y[i]}L${x[parent]} ${y[parent]}`,
  );
  for (const member of members) {
    member.circle = svg("circle", {
      class: `node ${member.change}`,
      cx: x[member.position],
      cy: y[member.position],
      r: radius * (0.65 + 0.6 * Math.sqrt(Math.abs(member.excess) / (extreme || 1))),
      fill: colour(member.excess, extreme),
      pointerenter: () => pointAt(member),
      pointerleave: () => pointAt(null),
      click: () => chooseMember(member),
    });
  }
  const circles = [...members].sort((a, b) => a.excess - b.excess).map((member) => member.circle);
  // The names slant, so that those along a chain do not run into each other.
  const names = (members.length > MOST_NAMED ? [] : members).map((member) =>
    svg("text", { x: 1.5 * radius, y: 4 * pixel, transform: `translate(${x[member.position]} ${y[member.position]}) rotate(-50)` },
      shortened(nameOf(member), WIDEST_NAME)));
  setChildren(byId("drawing"), [svg("path", { class: "edge", d: lines.join("") }), ...circles, svg("g", { "font-size": 12 * pixel }, ...names)]);
  byId("drawing").classList.toggle("crowded", members.length >= CROWDED_FROM);
  byId("drawing").setAttribute("viewBox", `${box.x} ${box.y} ${box.width} ${box.height}`);
  const [low, high] = [Math.min(0, members.at(-1).excess), members[0].excess];
  describeFigure("drawing", `${findingName(finding)} in ${finding.period.name}, as a graph`, `${fileOf(finding)} graph`, [
    [scaleKey(number(low), number(high), (share) => colour(low + (high - low) * share, extreme)), members[0].measure === "Excess" ? "observed − expected" : members[0].measure],
    finding.joined?.length > 0 && [dotKey("area"), `joined since ${finding.before.period.name}`],
    [null, "Lines are a spanning tree of the finding."],
  ]);
}

function boxRound(x, y, margin) {
  const span = (values) => Math.max(margin * (largest(values) - smallest(values)), LEAST_SPAN);
  const start = (values) => (largest(values) + smallest(values) - span(values)) / 2;
  return { x: start(x), y: start(y), width: span(x), height: span(y) };
}

/** Let the buttons and Ctrl-scroll zoom a figure, and dragging pan it. */
function enablePanAndZoom(id, zoomed = () => {}) {
  const drawing = byId(id);
  const view = () => drawing.viewBox.baseVal;
  const zoom = (factor, at = { x: view().x + view().width / 2, y: view().y + view().height / 2 }) => {
    const { x, y, width, height } = view();
    Object.assign(view(), { x: at.x + (x - at.x) * factor, y: at.y + (y - at.y) * factor, width: width * factor, height: height * factor });
    zoomed();
  };
  byId(`${id}-in`).onclick = () => zoom(1 / ZOOM_STEP);
  byId(`${id}-out`).onclick = () => zoom(ZOOM_STEP);
  drawing.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return; // the wheel alone scrolls the page
    event.preventDefault();
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(drawing.getScreenCTM().inverse());
    zoom(Math.exp(Math.max(-0.3, Math.min(0.3, event.deltaY / 200))), at);
  });
  drawing.addEventListener("pointermove", (event) => {
    if (event.buttons !== 1) return;
    const pixels = drawing.getScreenCTM().a;
    view().x -= event.movementX / pixels;
    view().y -= event.movementY / pixels;
  });
}

enablePanAndZoom("drawing");
