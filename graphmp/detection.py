"""`detect`: the whole search on a graph in memory."""

import warnings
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
from graphmp.settings import NOT_WHOLE, SPACE_TIME, Settings, columns_read, missing_column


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
    population: Any = None,
    p_value: Any = None,
) -> Detection:
    """Find the set of at most k nodes, in at most g connected pieces, that scores highest.

    `graph` is an m×2 integer array over the nodes 0..n-1, a SciPy sparse matrix or a NetworkX
    graph. `observed` and `expected` are arrays, mappings from node to number, or the names of
    NetworkX node attributes. Without `expected`, each node expects the mean. "ems" scores `value`,
    of any sign, if it is given, and then `observed` may be None; otherwise it scores observed /
    expected. "bernoulli" needs `population`, which can also stand in for `expected`, and
    "berk-jones" needs only `p_value`. The other options are those of `graphmp detect`.

    >>> path = [[0, 1], [1, 2], [2, 3], [3, 4], [4, 5]]
    >>> found = detect(path, [0, 9, 1, 8, 0, 1], [1] * 6, k=4, statistic="ebp")
    >>> found.nodes, round(found.score, 2)
    (array([1, 2, 3]), 17.25)
    """
    settings = Settings(
        k, g, statistic, method, effort, size, top, replicates, null, seed, within, gap
    )
    columns = {"observed": observed, "value": value, "p_value": p_value}
    columns |= {"expected": expected, "population": population}
    columns = {name: column for name, column in columns.items() if column is not None}
    if missing := missing_column(statistic, columns):
        raise ValueError(f'{missing} is needed for the statistic "{statistic}"')
    if null == SPACE_TIME and ("population" not in columns or {"expected", "value"} & set(columns)):
        raise ValueError(
            "the space-time null needs each node's cases in all slices so far, this one included, "
            "as population. It takes neither expected nor value"
        )
    given = graph_for(graph, next(iter(columns.values())))
    counts = _counts(given, columns, settings)
    if settings.draws_whole_cases(columns) and (counts.observed % 1).any():
        warnings.warn(NOT_WHOLE, stacklevel=2)
    windows = nearest_nodes(given.graph, settings.window_width) if settings.within else None
    part = Part(counts.codes, given.graph, windows)
    parts = [lambda: nullcontext(part)]
    scanned = complete(scan(parts, lambda: counts, settings))
    findings = complete(with_p_values(parts, lambda: counts, settings, scanned))
    secondary = tuple(_detection(given, finding) for finding in findings[1:])
    return _detection(given, findings[0], secondary)


def _counts(given: UserGraph, columns: dict[str, Any], settings: Settings) -> Counts:
    codes = np.arange(node_count(given.graph), dtype=np.int32)
    numbers = {}
    for name, column in columns.items():  # a comprehension would put a frame under the warnings
        numbers[name] = given.values(name, column, signed=name == "value")
    observed = numbers.setdefault("observed", np.zeros(len(codes)))
    if "expected" not in numbers:
        numbers["expected"] = proportional_expected(observed, numbers.get("population"))
    faults = {
        "observed is above 0 where expected is 0": (observed > 0) & (numbers["expected"] == 0),
        "p_value is above 1": numbers.get("p_value", observed[:0]) > 1,
    }
    if "population" in columns_read([settings.statistic]) or settings.null == SPACE_TIME:
        faults["observed is above population"] = observed > numbers["population"]
    for fault, is_bad in faults.items():
        if is_bad.any():
            raise ValueError(f"{fault}, at the nodes {given.named(codes[is_bad][:5]).tolist()}")
    return Counts(codes, observed, numbers["expected"]).with_columns(numbers)


def _detection(
    given: UserGraph, finding: Finding, secondary: tuple[Detection, ...] = ()
) -> Detection:
    nodes = given.named(np.sort(finding.nodes))
    return Detection(
        nodes, finding.score, finding.upper_bound, finding.pieces, finding.p_value, secondary
    )
