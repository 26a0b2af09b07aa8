"""Checks and conversions for what users pass to the public functions."""

import reprlib
import sys
import warnings
from collections.abc import Hashable, Mapping
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphmp.graph import check_size, from_edges, node_count
from numba_kernels.adjacency import Graph
from numba_kernels.jit import Floats, Ints


class UserGraph(NamedTuple):
    """A user's graph over 0..n-1. A NetworkX graph is kept too, with its label for each node."""

    graph: Graph
    labels: list[Hashable] | None = None
    source: Any = None

    def values(self, name: str, given: Any, signed: bool = False) -> Floats:
        """One number per node, from an array, a mapping, or the name of a node attribute."""
        n = node_count(self.graph)
        if isinstance(given, str):
            if self.labels is None:
                raise ValueError(f"{name} names an attribute, which needs a NetworkX graph")
            name, attribute = f"{name} ({given!r})", given
            given = {v: d[attribute] for v, d in self.source.nodes(data=True) if attribute in d}
        elif (pandas := sys.modules.get("pandas")) and isinstance(given, pandas.Series):
            given = self._aligned(name, given, isinstance(given.index, pandas.RangeIndex))
        elif not isinstance(given, Mapping) and self._is_out_of_order():
            _warn(
                f"{name} is taken in the order of list(graph), which is not that of the graph's "
                "integer labels. Pass a mapping from node to number to be sure."
            )
        if isinstance(given, Mapping):
            nodes = range(n) if self.labels is None else self.labels
            if missing := [node for node in nodes if node not in given]:
                raise ValueError(f"{name} has no value for the nodes {missing[:5]}")
            given = [given[node] for node in nodes]
        return numbers(name, given, n, signed)

    def _aligned(self, name: str, series: Any, is_numbered: bool) -> Any:
        """A Series as a mapping by its index, or as an array if that does not name the nodes."""
        nodes = set(range(node_count(self.graph)) if self.labels is None else self.labels)
        named = set(series.index)
        if named >= nodes or (self.labels is not None and named & nodes and not is_numbered):
            if len(named) < len(series):
                raise ValueError(f"the index of {name} names a node twice")
            return series.to_dict()
        if not is_numbered or (named & nodes):
            _warn(f"the index of {name} does not name the nodes, so its values are taken in order")
        return series.to_numpy()

    def _is_out_of_order(self) -> bool:
        labels: Any = self.labels or []
        return all(isinstance(label, Integral) for label in labels) and labels != sorted(labels)

    def named(self, nodes: Ints) -> NDArray[Any]:
        """Nodes as the user knows them."""
        if self.labels is None:
            return nodes.astype(np.int64)
        return np.fromiter((self.labels[node] for node in nodes), object, len(nodes))


def _warn(text: str) -> None:
    warnings.warn(text, stacklevel=5)


def user_graph(graph: Any, n: int | None = None) -> UserGraph:
    """Read an m×2 edge array, a SciPy sparse matrix or a NetworkX graph.

    An edge array does not show nodes without edges, so give their number `n` where it is known.
    """
    # A library that is not loaded cannot have made the graph, and both are slow to load.
    networkx, sparse = sys.modules.get("networkx"), sys.modules.get("scipy.sparse")
    if networkx and isinstance(graph, networkx.Graph):
        labels = list(graph)
        number = {label: i for i, label in enumerate(labels)}
        ends = np.fromiter((number[end] for edge in graph.edges() for end in edge), np.int32)
        return UserGraph(from_edges(len(labels), ends[::2], ends[1::2]), labels, graph)
    if sparse and sparse.issparse(graph):
        if graph.ndim != 2 or graph.shape[0] != graph.shape[1]:
            raise ValueError(f"an adjacency matrix must be square, not of shape {graph.shape}")
        return UserGraph(from_edges(graph.shape[0], *graph.nonzero()))
    src, dst = edge_ends(graph, n)
    if n is None:
        n = int(max(src.max(initial=-1), dst.max(initial=-1))) + 1
    return UserGraph(from_edges(n, src, dst))


def edge_ends(edges: Any, n: int | None) -> tuple[Ints, Ints]:
    """The two columns of an m×2 array of nodes in 0..n-1."""
    edges = np.asarray(edges)
    if edges.size == 0:
        return np.empty(0, np.int32), np.empty(0, np.int32)
    if edges.ndim != 2 or edges.shape[1] != 2:
        raise ValueError(f"edges must be an m×2 array, not one of shape {edges.shape}")
    if edges.dtype.kind not in "iu":
        raise ValueError(f"edges must hold integers, not {edges.dtype}")
    least, most = int(edges.min()), int(edges.max())
    if least < 0:
        raise ValueError(f"edges name node {least}, but nodes are numbered from 0")
    if n is not None and most >= n:
        raise ValueError(f"edges name node {most}, but there are values for only {n} nodes")
    check_size(most + 1, len(edges))
    return edges[:, 0].astype(np.int32), edges[:, 1].astype(np.int32)


def numbers(name: str, given: Any, length: int | None = None, signed: bool = False) -> Floats:
    """A checked vector of finite numbers, in the one form that the kernels are compiled for."""
    try:
        if np.iscomplexobj(given):
            raise TypeError("complex numbers have no order")
        array = np.require(given, np.float64, ["C", "W", "E"])
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers: {error}") from None
    if array.ndim != 1 or length not in (None, len(array)):
        wanted = "a vector" if length is None else f"a vector of {length} numbers"
        raise ValueError(f"{name} must be {wanted}, not of shape {array.shape}")
    good = np.isfinite(array) if signed else (array >= 0) & (array < np.inf)
    if not good.all():
        first = int(np.argmin(good))
        rule = "finite" if signed else "finite and not negative"
        raise ValueError(f"{name} must be {rule}, but entry {first} is {array[first]}")
    return array


def graph_for(graph: Any, values: Any) -> UserGraph:
    """The graph, with as many nodes as there are values if those tell."""
    has_length = hasattr(values, "__len__") and getattr(values, "ndim", 1) == 1
    return user_graph(graph, len(values) if has_length and not isinstance(values, str) else None)


def brief(nodes: NDArray[Any], most: int = 6) -> str:
    """Nodes for a repr."""
    shown = ", ".join(map(reprlib.repr, nodes[:most].tolist()))
    return f"[{shown}, … {len(nodes):,} in all]" if len(nodes) > most else f"[{shown}]"
