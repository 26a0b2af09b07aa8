"""Generated inputs for the scale benchmark: Poisson(1) counts, with a hot connected set."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from benchmarks.nights_inputs import numbered
from benchmarks.planted import grid

PLANTED, PLANTED_RATE = 300, 10.0
CHUNK = 2**20


def _dois(ids):
    return pc.binary_join_element_wise("10.1000/j", ids.cast(pa.string()), "x", ".")


SPELLINGS = {"integers": pa.array, "as W2741809807": numbered, "as DOIs": _dois}


def _write(path, tables):
    tables = iter(tables)
    first = next(tables)
    with pq.ParquetWriter(path, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


def _write_nodes(folder, ids, *observed):
    def table(number, counts):
        columns = {"slice": np.full(len(ids), number), "node": ids, "observed": counts}
        return pa.table(columns | {"expected": np.ones(len(ids))})

    _write(folder / "nodes.parquet", (table(*pair) for pair in enumerate(observed)))


def _skewed_edges(rng, nodes, edges):
    """One component: a random tree, then edges with one end drawn from a power law."""
    child = np.arange(1, nodes)
    yield (rng.random(nodes - 1) * child).astype(np.int64), child
    for start in range(nodes - 1, edges, CHUNK):
        count = min(CHUNK, edges - start)
        yield (nodes * rng.random(count) ** 3).astype(np.int64), rng.integers(nodes, size=count)


def giant(folder, nodes, edges, spell=pa.array, rate=PLANTED_RATE):
    """One slice with a planted tree. Returns the tree's Kulldorff score."""
    rng = np.random.default_rng(0)
    ids = spell(pa.array(rng.permutation(nodes)))
    members = rng.choice(nodes, PLANTED, replace=False)
    parents = members[(rng.random(PLANTED - 1) * np.arange(1, PLANTED)).astype(np.int64)]

    def ends():
        yield from _skewed_edges(rng, nodes, edges - len(parents))
        yield parents, members[1:]

    tables = (pa.table({"src": ids.take(src), "dst": ids.take(dst)}) for src, dst in ends())
    _write(folder / "edges.parquet", tables)
    observed = rng.poisson(1.0, nodes)
    observed[members] = rng.poisson(rate, PLANTED)
    _write_nodes(folder, ids, observed)
    inside, total = observed[members].sum(), observed.sum()
    terms = ((inside, PLANTED), (total - inside, nodes - PLANTED))
    return float(sum(c * np.log(c / b) for c, b in terms) - total * np.log(total / nodes))


def lattice(folder, side, rate):
    """A square grid, with a block of 30 by 30 at another rate."""
    rates, edges = np.ones((side, side)), np.asarray(grid(side))
    rates[300:330, 300:330] = rate
    _write(folder / "edges.parquet", [pa.table({"src": edges[:, 0], "dst": edges[:, 1]})])
    _write_nodes(folder, np.arange(side**2), np.random.default_rng(0).poisson(rates.ravel()))


def components(folder, count, size, edges):
    """Components of equal size, with their edges mixed throughout the file."""
    rng = np.random.default_rng(0)
    nodes = count * size
    ids = rng.permutation(nodes)

    def ends():
        linked = np.flatnonzero(np.arange(nodes) % size)
        yield linked - 1, linked
        for start in range(len(linked), edges, CHUNK):
            src = rng.integers(nodes, size=min(CHUNK, edges - start))
            yield src, src - src % size + rng.integers(size, size=len(src))

    _write(folder / "edges.parquet", (pa.table({"src": ids[a], "dst": ids[b]}) for a, b in ends()))
    rates = np.ones(nodes)
    rates[: min(size, PLANTED)] = PLANTED_RATE
    _write_nodes(folder, ids, rng.poisson(rates))


def slices(folder, count, nodes, edges, since=False):
    """Slices of one graph, which grows from slice to slice if `since` is set."""
    rng = np.random.default_rng(0)
    src, dst = map(np.concatenate, zip(*_skewed_edges(rng, nodes, edges), strict=True))
    growth = {"since": np.arange(len(src)) * count // len(src)} if since else {}
    _write(folder / "edges.parquet", [pa.table({"src": src, "dst": dst} | growth)])
    rates = np.where(np.arange(nodes) < 50, PLANTED_RATE, 1.0)  # the tree's first nodes are linked
    _write_nodes(folder, np.arange(nodes), *(rng.poisson(rates) for _ in range(count)))
