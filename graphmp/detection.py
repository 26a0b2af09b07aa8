"""`detect`: the whole search on a graph in memory."""

from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphmp.findings import Finding
from graphmp.graph import node_count
from graphmp.inference import scan, with_p_values
from graphmp.inputs import UserGraph, brief, graph_for
from graphmp.scores import Counts, Part, proportional_expected
from graphmp.search import complete, nearest_nodes
from graphmp.settings import Settings


@dataclass(frozen=True, eq=False, repr=False)
class Detection:
    """A finding. With `top` above 1, the lower ranks follow in `secondary`."""

    nodes: NDArray[Any]  # ascending indices, or a NetworkX graph's labels in its own order
    score: float
    upper_bound: float
    pieces: int
    p_value: float | None = None
    secondary: tuple["Detection", ...] = ()

    def __repr__(self) -> str:
        more = "" if self.p_value is None else f", p_value={self.p_value:.3g}"
        more += f", and {len(self.secondary)} secondary" if self.secondary else ""
        figures = (
            f"score={self.score:.6g}, upper_bound={self.upper_bound:.6g}, pieces={self.pieces}"
        )
        return f"Detection(nodes={brief(self.nodes)}, {figures}{more})"


def detect(
    graph: Any,
    observed: Any,
    expected: Any = None,
    *,
    k: int,
    g: int = Settings.g,
    statistic: str = Settings.statistic,
    method: str = Settings.method,
    effort: int = Settings.effort,
    size: str = Settings.size,
    top: int = Settings.top,
    replicates: int = Settings.replicates,
    null: str = Settings.null,
    seed: int = Settings.seed,
    value: Any = None,
    within: int | str | None = None,
    gap: float | None = None,
) -> Detection:
    """Find the set of at most k nodes, in at most g connected pieces, that scores highest.

    `graph` is an m×2 integer array over the nodes 0..n-1, a SciPy sparse matrix or a NetworkX
    graph. `observed` and `expected` are arrays, mappings from node to number, or the names of
    NetworkX node attributes. Without `expected`, each node expects the mean. "ems" scores `value`,
    of any sign, if it is given, and then `observed` may be None; otherwise it scores observed /
    expected. The other options are those of `graphmp detect`.

    >>> path = [[0, 1], [1, 2], [2, 3], [3, 4], [4, 5]]
    >>> found = detect(path, [0, 9, 1, 8, 0, 1], [1] * 6, k=4, statistic="ebp")
    >>> found.nodes, round(found.score, 2)
    (array([1, 2, 3]), 17.25)
    """
    settings = Settings(
        k, g, statistic, method, effort, size, top, replicates, null, seed, within, gap
    )
    if observed is None and (value is None or statistic != "ems"):
        raise ValueError('observed is needed, unless the statistic is "ems" and value is given')
    given = graph_for(graph, value if observed is None else observed)
    counts = _counts(given, observed, expected, value)
    windows = nearest_nodes(given.graph, settings.window_width) if settings.within else None
    part = Part(counts.codes, given.graph, windows)
    parts = [lambda: nullcontext(part)]
    scanned = complete(scan(parts, lambda: counts, settings))
    findings = complete(with_p_values(parts, lambda: counts, settings, scanned))
    secondary = tuple(_detection(given, finding) for finding in findings[1:])
    return _detection(given, findings[0], secondary)


def _counts(given: UserGraph, observed: Any, expected: Any, value: Any) -> Counts:
    codes = np.arange(node_count(given.graph), dtype=np.int32)
    if value is not None:
        value = given.values("value", value, signed=True)
    observed = np.zeros(len(codes)) if observed is None else given.values("observed", observed)
    expected = (
        proportional_expected(observed) if expected is None else given.values("expected", expected)
    )
    impossible = codes[(observed > 0) & (expected == 0)]
    if len(impossible):
        nodes = given.named(impossible[:5]).tolist()
        raise ValueError(f"observed is above 0 where expected is 0, at the nodes {nodes}")
    return Counts(codes, observed, expected, value)


def _detection(
    given: UserGraph, finding: Finding, secondary: tuple[Detection, ...] = ()
) -> Detection:
    nodes = given.named(np.sort(finding.nodes))
    return Detection(
        nodes, finding.score, finding.upper_bound, finding.pieces, finding.p_value, secondary
    )
