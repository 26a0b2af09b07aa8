// Positions for a forest: a radial layout, relaxed until distances match those along the tree.

const PAIR_BUDGET = 2.5e7; // pair updates in one layout, which keeps it to a blink
const MOST_SWEEPS = 150;
const LEAST_SWEEPS = 5;

/** `parents[i]` is node i's parent, or i for a root. Returns {x, y} in units of one edge. */
function layOut(parents) {
  const tree = joinedTree(parents);
  const points = radial(tree);
  const sweeps = Math.min(MOST_SWEEPS, Math.floor(PAIR_BUDGET / tree.length ** 2));
  if (sweeps >= LEAST_SWEEPS) relax(points, distances(tree), sweeps);
  return lyingFlat(points.x.slice(0, parents.length), points.y.slice(0, parents.length));
}

/** Lists of [neighbour, length]. Several components hang on one more node, which is not drawn. */
function joinedTree(parents) {
  const roots = parents.filter((parent, node) => parent === node);
  const edges = parents.map((parent, node) => [node, parent]).filter(([a, b]) => a !== b);
  const size = parents.length + (roots.length > 1 ? 1 : 0);
  if (roots.length > 1) for (const root of roots) edges.push([root, size - 1]);
  const degree = new Int32Array(size);
  for (const ends of edges) for (const end of ends) degree[end]++;
  const gap = Math.sqrt(size) / 4; // between components
  const tree = Array.from(degree, () => []);
  for (const [a, b] of edges) {
    // A hub needs room for its leaves, and two hubs for both their crowds.
    const length = (Math.sqrt(degree[a]) + Math.sqrt(degree[b])) / 2 - 0.2 + (b === parents.length ? gap : 0);
    tree[a].push([b, length]);
    tree[b].push([a, length]);
  }
  return tree;
}

function walk(tree, start) {
  const order = [start];
  const from = new Int32Array(tree.length).fill(-1);
  const depth = new Float32Array(tree.length);
  for (let i = 0; i < order.length; i++) {
    const node = order[i];
    for (const edge of tree[node]) {
      if (edge[0] === from[node]) continue;
      from[edge[0]] = node;
      depth[edge[0]] = depth[node] + edge[1];
      order.push(edge[0]);
    }
  }
  return { order, from, depth };
}

function subtreeSizes({ order, from }) {
  const sizes = new Float64Array(order.length).fill(1);
  for (let i = order.length - 1; i > 0; i--) sizes[from[order[i]]] += sizes[order[i]];
  return sizes;
}

/** From the tree's centroid, each branch gets a wedge in proportion to its nodes. */
function radial(tree) {
  const first = walk(tree, 0);
  const below = subtreeSizes(first);
  const route = walk(tree, first.order.findLast((node) => 2 * below[node] >= tree.length));
  const sizes = subtreeSizes(route);
  const [x, y, start, width] = [0, 0, 0, 0].map(() => new Float64Array(tree.length));
  width[route.order[0]] = 2 * Math.PI;
  for (const node of route.order.slice(1)) {
    const parent = route.from[node];
    width[node] = (width[parent] * sizes[node]) / (sizes[parent] - 1);
    start[node] = start[parent];
    start[parent] += width[node];
    const angle = start[node] + width[node] / 2;
    x[node] = route.depth[node] * Math.cos(angle);
    y[node] = route.depth[node] * Math.sin(angle);
  }
  return { x, y };
}

const distances = (tree) => tree.map((_, node) => walk(tree, node).depth);

/** Stress majorization: move each node to where the others, weighted by nearness, would have it. */
function relax({ x, y }, wanted, sweeps) {
  if (x.length < 2) return;
  for (let sweep = 0; sweep < sweeps; sweep++) {
    for (let i = 0; i < x.length; i++) {
      const row = wanted[i];
      let sumX = 0, sumY = 0, total = 0;
      for (let j = 0; j < x.length; j++) {
        if (j === i) continue;
        const dx = x[i] - x[j], dy = y[i] - y[j];
        const stretch = row[j] / (Math.sqrt(dx * dx + dy * dy) + 1e-9);
        const weight = 1 / (row[j] * row[j]);
        sumX += weight * (x[j] + stretch * dx);
        sumY += weight * (y[j] + stretch * dy);
        total += weight;
      }
      x[i] = sumX / total;
      y[i] = sumY / total;
    }
  }
}

/** Turn the drawing so that its longest axis is horizontal. */
function lyingFlat(x, y) {
  const mean = (values) => values.reduce((a, b) => a + b) / values.length;
  const [midX, midY] = [mean(x), mean(y)];
  const [u, v] = [x.map((value) => value - midX), y.map((value) => value - midY)];
  const tilt = mean(u.map((a, i) => 2 * a * v[i]));
  const angle = Math.atan2(tilt, mean(u.map((a, i) => a * a - v[i] * v[i]))) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return { x: u.map((a, i) => a * cos + v[i] * sin), y: u.map((a, i) => v[i] * cos - a * sin) };
}
