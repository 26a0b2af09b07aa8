// A finding as a graph, coloured by each member's excess.

const [BELOW, NEUTRAL, ABOVE, FAR_ABOVE] = [[66, 133, 200], [240, 238, 232], [250, 165, 70], [178, 24, 30]];
const CROWDED_FROM = 200;
const LEAST_SPAN = 7; // edges across the picture, so that a tiny finding is not blown up

/** The square root keeps one huge member from washing all the others out. */
function colour(excess, extreme) {
  const t = Math.sqrt(Math.abs(excess) / (extreme || 1));
  const mix = (from, to, share) => `rgb(${from.map((c, i) => Math.round(c + (to[i] - c) * share))})`;
  if (excess < 0) return mix(NEUTRAL, BELOW, t);
  return t < 0.5 ? mix(NEUTRAL, ABOVE, 2 * t) : mix(ABOVE, FAR_ABOVE, 2 * t - 1);
}

function drawFinding(members) {
  const { x, y } = layOut(members.map((member) => member.parent));
  const extreme = largest(members.map((member) => Math.abs(member.excess)));
  const box = boxRound(x, y);
  const pixel = Math.max(box.width, box.height) / byId("drawing").clientHeight;
  const roomy = pixel * Math.min(11, 1.5 + 48 / Math.sqrt(members.length));
  const radius = Math.min(roomy, Math.max(0.4, 2 * pixel)); // long chains keep their beads apart
  const lines = members.map(({ parent }, i) =>
    parent === i ? "" : `M${x[i]} ${y[i]}L${x[parent]} ${y[parent]}`,
  );
  for (const member of members) {
    member.circle = svg("circle", {
      class: member.change,
      cx: x[member.position],
      cy: y[member.position],
      r: radius * (0.65 + 0.6 * Math.sqrt(Math.abs(member.excess) / (extreme || 1))),
      fill: colour(member.excess, extreme),
      pointerenter: () => pointAt(member),
      pointerleave: () => pointAt(null),
      click: () => revealRow(member),
    });
  }
  const circles = [...members].sort((a, b) => a.excess - b.excess).map((member) => member.circle);
  setChildren(byId("drawing"), [svg("path", { d: lines.join("") }), ...circles]);
  byId("drawing").classList.toggle("crowded", members.length >= CROWDED_FROM);
  byId("drawing").setAttribute("viewBox", `${box.x} ${box.y} ${box.width} ${box.height}`);
  drawScale(members, extreme);
}

function boxRound(x, y) {
  const span = (values) => Math.max(1.12 * (largest(values) - smallest(values)), LEAST_SPAN);
  const start = (values) => (largest(values) + smallest(values) - span(values)) / 2;
  return { x: start(x), y: start(y), width: span(x), height: span(y) };
}

function drawScale(members, extreme) {
  const excesses = members.map((member) => member.excess);
  const [low, high] = [Math.min(0, smallest(excesses)), largest(excesses)];
  const stops = Array.from({ length: 21 }, (_, i) => colour(low + ((high - low) * i) / 20, extreme));
  byId("scale").style.background = `linear-gradient(to right, ${stops})`;
  byId("scale-low").textContent = number(low);
  byId("scale-high").textContent = number(high);
  byId("measure").textContent = members[0].measure;
  byId("new-key").hidden = !members.some((member) => member.change === "new");
}

/** Mark one member, or none, in both the drawing and the table. */
function pointAt(member) {
  for (const element of byId("detail").querySelectorAll(".pointed")) element.classList.remove("pointed");
  member?.circle?.classList.add("pointed");
  member?.row?.classList.add("pointed");
  const parts = member ? [member.id, member.label, number(member.excess)].filter(Boolean) : [];
  const names = parts.flatMap((part) => [" · ", html("span", { class: "name" }, part)]);
  byId("pointed").replaceChildren(...names.slice(1));
}

function enablePanAndZoom(drawing, zoomed = () => {}) {
  const view = () => drawing.viewBox.baseVal;
  drawing.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return; // the wheel alone scrolls the page
    event.preventDefault();
    const toPicture = drawing.getScreenCTM().inverse();
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(toPicture);
    const factor = Math.exp(Math.max(-0.3, Math.min(0.3, event.deltaY / 200)));
    const { x, y, width, height } = view();
    Object.assign(view(), {
      x: at.x + (x - at.x) * factor,
      y: at.y + (y - at.y) * factor,
      width: width * factor,
      height: height * factor,
    });
    zoomed();
  });
  drawing.addEventListener("pointermove", (event) => {
    if (event.buttons !== 1) return;
    const pixels = drawing.getScreenCTM().a;
    view().x -= event.movementX / pixels;
    view().y -= event.movementY / pixels;
  });
}
