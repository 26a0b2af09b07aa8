// A figure's title and legend, and saving it with both as SVG or PNG.

const SAVED_MARGIN = 16;
const LINE_HEIGHT = 20;
const PNG_SCALE = 3; // sharp enough for a slide
const LONGEST_PNG = 16000; // pixels of a side, beyond which a browser's canvas stays blank
// A saved figure has no style sheet, so these become attributes. The first is not inherited.
const STYLES = ["opacity", "fill", "stroke", "stroke-width", "stroke-linecap", "stroke-linejoin",
  "paint-order", "font-family", "font-size", "font-weight", "text-anchor"];

const ruler = document.createElement("canvas").getContext("2d");

function textWidth(text, size = 12, weight = 400) {
  ruler.font = `${weight} ${size}px ${getComputedStyle(document.body).fontFamily}`;
  return ruler.measureText(text).width;
}

/** Break text at spaces into lines of at most this width, as far as its words allow. */
function wrapped(text, width, size, weight) {
  return text.split(" ").reduce((lines, word) => {
    const longer = `${lines.at(-1)} ${word}`;
    return lines.length && textWidth(longer, size, weight) <= width ? [...lines.slice(0, -1), longer] : [...lines, word];
  }, []);
}

function shortened(text, width, size) {
  const letters = [...text].slice(0, width / 2);
  if (textWidth(text, size) <= width) return text;
  while (letters.length && textWidth(`${letters.join("")}…`, size) > width) letters.pop();
  return `${letters.join("")}…`;
}

// The keys of a legend, which take the classes of the marks that they stand for.
const key = (width, ...marks) => svg("svg", { width, height: 14, "aria-hidden": "true" }, ...marks);
const barKey = (name) => key(12, svg("rect", { class: name, y: 1, width: 12, height: 12 }));
const lineKey = (name) => key(18, svg("line", { class: name, x2: 18, y1: 7, y2: 7 }));
const dotKey = (name) => key(14, svg("circle", { class: name, cx: 7, cy: 7, r: 5 }));

/** A scale of colours from one label to another. `colourAt` takes a share of the way. */
function scaleKey(low, high, colourAt) {
  const start = textWidth(low) + 4;
  const steps = Array.from({ length: 20 }, (_, i) =>
    svg("rect", { x: start + 4 * i, y: 2, width: 4.5, height: 10, fill: colourAt(i / 19) }));
  return key(start + 86 + textWidth(high), svg("text", { y: 11 }, low), ...steps, svg("text", { x: start + 85, y: 11 }, high));
}

/** Give the figure `id` its title, and a legend of pairs of a key (or null) and its meaning. */
function describeFigure(id, title, file, legend) {
  const entries = legend.filter(Boolean);
  byId(`${id}-title`).textContent = title;
  byId(`${id}-legend`).replaceChildren(...entries.map(([mark, text]) => html("span", {}, mark ?? "", text)));
  const source = () => new XMLSerializer().serializeToString(standalone(id, title, entries))
    .replace(/[\0-\x08\v\f\x0e-\x1f\ufffe\uffff\p{Cs}]/gu, "\ufffd"); // XML forbids these
  byId(`${id}-svg`).onclick = () => saveFile(new Blob([source()], { type: "image/svg+xml" }), file, "svg");
  byId(`${id}-png`).onclick = () => savePicture(source(), file);
}

/** Fill a figure that is drawn in pixels. Its view box lets a printed page scale it. */
function drawMarks(id, width, height, marks) {
  byId(id).setAttribute("viewBox", `0 0 ${width} ${height}`);
  setChildren(byId(id), marks);
}

const widthOf = (id) => Math.max(byId(id).parentElement.clientWidth, 200);

/** A copy of a drawing that looks the same with no page round it. */
function frozen(drawing, x, y) {
  const copy = drawing.cloneNode(true);
  const [originals, copies] = [drawing, copy].map((root) => [root, ...root.querySelectorAll("*")]);
  originals.forEach((original, at) => {
    const [own, above] = [original, original.parentElement].map((element) => getComputedStyle(element));
    STYLES.forEach((name, place) => {
      const value = own.getPropertyValue(name).replace("rgba(0, 0, 0, 0)", "none");
      const usual = place ? at && above.getPropertyValue(name) : "1";
      if (value !== usual) copies[at].setAttribute(name, value);
    });
    // A line that keeps its width at any zoom would stay thin in an enlarged picture.
    if (own.vectorEffect !== "none") copies[at].setAttribute("stroke-width", parseFloat(own.strokeWidth) / original.getScreenCTM().a);
    for (const name of ["class", "id", "href", "tabindex", "role", "style", "aria-labelledby"]) copies[at].removeAttribute(name);
  });
  const { width, height } = drawing.getBoundingClientRect();
  return fill(copy, { x, y, width, height }, []);
}

function standalone(id, title, legend) {
  const { width, height } = byId(id).getBoundingClientRect();
  const { color, fontFamily, backgroundColor } = getComputedStyle(byId(id).closest("section"));
  const heading = wrapped(`${title} (${document.body.dataset.name})`, width, 14, 700);
  const parts = heading.map((line, at) => svg("text", { y: 14 + at * LINE_HEIGHT, "font-size": 14, "font-weight": 700 }, line));
  let y = heading.length * LINE_HEIGHT + 6;
  parts.push(frozen(byId(id), 0, y));
  y += height + 8;
  for (const [mark, text] of legend) {
    const x = mark ? mark.getBoundingClientRect().width + 6 : 0;
    if (mark) parts.push(frozen(mark, 0, y));
    for (const line of wrapped(text, width - x)) {
      parts.push(svg("text", { x, y: y + 11, "font-size": 12 }, line));
      y += LINE_HEIGHT;
    }
  }
  const size = { width: Math.ceil(width + 2 * SAVED_MARGIN), height: Math.ceil(y + 2 * SAVED_MARGIN) };
  return svg("svg", { ...size, viewBox: `0 0 ${size.width} ${size.height}` },
    svg("rect", { ...size, fill: backgroundColor }),
    svg("g", { transform: `translate(${SAVED_MARGIN} ${SAVED_MARGIN})`, fill: color, "font-family": fontFamily }, ...parts));
}

async function savePicture(source, file) {
  const image = html("img", { src: `data:image/svg+xml,${encodeURIComponent(source)}` });
  await image.decode();
  const scale = Math.min(PNG_SCALE, LONGEST_PNG / Math.max(image.width, image.height));
  const canvas = html("canvas", { width: Math.round(scale * image.width), height: Math.round(scale * image.height) });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  canvas.toBlob((picture) => saveFile(picture, file, "png"));
}
