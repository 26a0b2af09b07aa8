// The axes of a chart that has a column for each period or step.

const AXES_MARGIN = { left: 54, top: 20, bottom: 24 };
const WIDEST_TICK = 140;

function roundTicks(top) {
  if (!(top > 0)) return [0, 1];
  const unit = 10 ** Math.floor(Math.log10(top / 4));
  const step = unit * [1, 2, 2.5, 5, 10].find((factor) => 4 * factor * unit >= top * (1 - 1e-9));
  return Array.from({ length: Math.ceil(top / step) + 1 }, (_, i) => i * step);
}

const tickText = (tick) => (tick >= 1e6 ? tick.toExponential(1) : tick >= 1e3 ? number(tick) : threeDigits(tick));

/** Return the scales of a chart whose values reach `top`, and the marks of its axes. */
function axesOf(width, height, names, top, format = tickText) {
  const ticks = roundTicks(top);
  const [{ left }, floor] = [AXES_MARGIN, height - AXES_MARGIN.bottom];
  const step = (width - left - 4) / names.length;
  const x = (at) => left + (at + 0.5) * step;
  const y = (value) => floor - (value / ticks.at(-1)) * (floor - AXES_MARGIN.top);
  const grid = ticks.flatMap((tick) => [
    svg("line", { class: "grid", x1: left, x2: width, y1: y(tick), y2: y(tick) }),
    svg("text", { x: left - 8, y: y(tick) + 4, "text-anchor": "end" }, format(tick)),
  ]);
  const half = Math.min(step * (step > 4 ? 0.35 : 0.5), 22);
  const bar = (name, at, value) =>
    svg("rect", { class: name, x: x(at) - half, width: 2 * half, y: y(value), height: floor - y(value) });
  const level = (at, value) => svg("line", { class: "level", x1: x(at) - half, x2: x(at) + half, y1: y(value), y2: y(value) });
  return { x, y, step, floor, bar, level, marks: [...grid, ...columnNames(names, x, step, floor + 17, width)] };
}

/** As many of the names as fit side by side, counted from the last. */
function columnNames(names, x, step, y, width) {
  const room = Math.min(largest(names.map((name) => textWidth(name))), WIDEST_TICK);
  const shift = Math.max(x(names.length - 1) + room / 2 - width, 0); // keeps the last one in view
  const every = Math.ceil((room + 10 + shift) / step);
  return names.flatMap((name, at) => {
    if ((names.length - 1 - at) % every || x(at) < room / 2) return [];
    const middle = x(at) - (at === names.length - 1 ? shift : 0);
    return svg("text", { class: "tick", x: middle, y, "text-anchor": "middle" }, shortened(name, WIDEST_TICK));
  });
}
