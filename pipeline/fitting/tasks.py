"""The tasks of `fit`: group the rows by slice, and then run Graph-MP on one slice."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from graphmp.estimation import Estimate, graph_mp
from graphmp.settings import SOLVER_VERSION
from graphmp.sparsity_model import lightest_of_repeats
from pipeline.detect.ingest import Slicing
from pipeline.errors import RunError
from pipeline.fitting.user_code import UserCost
from pipeline.options import FitOptions
from pipeline.publishing import Name
from pipeline.reading import Dictionary, EncodedRows, Partition, digest, partitioned, whole
from pipeline.runtime import reserve, usable
from storage.errors import InputError, printable, quote
from storage.files import Folder
from storage.output import Checkpoint, Checkpoints, TableRef, make_fingerprint
from storage.results import FORMAT_VERSION
from storage.schema import OWN
from storage.tables import typed

# Twice the memory that Graph-MP was measured to take for a node and for an edge, which leaves room
# to sort them. The nodes table is held as it was read, in order, and by the cost.
NODE_BYTES, EDGE_BYTES, TABLE_COPIES = 250, 250, 3
_EDGES = pa.schema({"src": pa.int32(), "dst": pa.int32(), "length": pa.float64()})


@dataclass(frozen=True)
class Shared:
    """What the tasks of all slices need."""

    cost: UserCost
    options: FitOptions
    dictionary: Dictionary
    columns: Mapping[str, str]  # the user's name for each role of the nodes table
    # The roles whose values were text in a file or a folder's name, and any decimal mark.
    untyped: Mapping[str, str | None]
    places: Sequence[tuple[str, str]]  # of each batch of nodes: its file, and the word for a row
    checkpoints: Checkpoints
    memory: int  # of a worker


class Slice(NamedTuple):
    name: Name
    key: pa.Array  # one value, as the user wrote it
    nodes: Partition
    edges: Partition

    @property
    def bytes_needed(self) -> int:
        table = TABLE_COPIES * sum(chunk.nbytes for chunk in self.nodes.chunks)
        return NODE_BYTES * len(self.nodes) + EDGE_BYTES * len(self.edges) + table


class Fitted(NamedTuple):
    fingerprint: str
    is_reused: bool
    stray_edges: int  # with an end that has no row in the slice


@contextmanager
def _one_type_each() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowTypeError, pa.ArrowInvalid) as error:
        raise InputError(
            "The files of the nodes give a column types that cannot be joined "
            f"({printable(str(error).replace(OWN, ''))}). Write it with one type in all of them."
        ) from None


def group_nodes(scratch: Folder, slicing: Slicing, rows: EncodedRows) -> TableRef:
    """Store some rows of the nodes in a group for each slice, with the codes of their ids."""
    with _one_type_each():
        table = rows.others().append_column("node", [rows.codes().take(rows.positions()[:, 0])])
    return partitioned(scratch, table, slicing.layers(rows), slicing.count)


def group_edges(scratch: Folder, slicing: Slicing, rows: EncodedRows) -> TableRef:
    """Store some edges in a group for each slice, or with `since` for their first one."""
    lengths = rows.others()["length"] if rows.batches[0].others else np.ones(len(rows))
    table = pa.table([*rows.codes().take(rows.positions().T), lengths], schema=_EDGES)
    return partitioned(scratch, table, slicing.layers(rows), slicing.count)


def fit_slice(shared: Shared, own: Slice) -> Fitted:
    """Minimise one slice's cost and save its checkpoint, unless that is there already."""
    with reserve(own.bytes_needed, usable(shared.memory)):
        codes, nodes = _nodes(shared, own)
        ends, lengths, stray = _edges(own, codes)
        fingerprint = make_fingerprint(own.name, _content(shared, nodes, ends, lengths))
        if not shared.options.force and shared.checkpoints.load(fingerprint):
            return Fitted(fingerprint, True, stray)
        estimate = _minimise(shared, own.name, nodes, ends, lengths)
    support = estimate.support
    summary = {
        "value": estimate.value,
        "size": len(support),
        "iterations": len(estimate.history),
        "converged": estimate.converged,
        "reason": estimate.reason,
    }
    entries = {"node": shared.dictionary.ids.take(codes[support]), "x": estimate.x[support]}
    facts = {"nodes": len(codes), "edges": len(ends), "is_zero": not estimate.x.any()}
    shared.checkpoints.save(fingerprint, Checkpoint([summary], pa.table(entries), facts))
    return Fitted(fingerprint, False, stray)


def _nodes(shared: Shared, own: Slice) -> tuple[NDArray, pa.Table]:
    """Return the codes of a slice's nodes in order, and the user's table in that order."""
    with _one_type_each():
        rows = own.nodes.load().sort_by("node")
    codes = rows["node"].to_numpy()
    if len(repeats := np.flatnonzero(codes[1:] == codes[:-1])):
        twice = rows.select(["_batch", "_row"]).slice(repeats[0], 2).to_pylist()
        places = ("{}, {} {}".format(*shared.places[row["_batch"]], row["_row"]) for row in twice)
        raise InputError(
            f"The node {quote(shared.dictionary.written(codes[repeats[:1]])[0].as_py())} has "
            f"several rows in slice {quote(own.name)}: {' and '.join(places)}. Keep one row for "
            "each node. If a column holds slices, name it with --column slice=NAME."
        )
    keys = {"node": shared.dictionary.written(codes), "slice": pa.repeat(own.key[0], len(codes))}
    columns = {}
    for role, name in shared.columns.items():
        values = keys[role] if role in keys else whole(rows[role])
        is_untyped = role in shared.untyped
        columns[name] = typed(name, values, shared.untyped[role]) if is_untyped else values
    return codes, pa.table(columns)


def _edges(own: Slice, codes: NDArray) -> tuple[NDArray, NDArray, int]:
    """Return the distinct edges between these nodes, their lengths, and the number of others."""
    src, dst, lengths = (column.to_numpy() for column in own.edges.load(_EDGES).columns)
    given = np.stack([src, dst])
    places = np.searchsorted(codes, given).clip(max=len(codes) - 1).astype(np.int32)
    inside = (codes[places] == given).all(axis=0)
    src, dst, lengths = lightest_of_repeats(places[0, inside], places[1, inside], lengths[inside])
    return np.column_stack([src, dst]), lengths, int(np.count_nonzero(~inside))


def _content(shared: Shared, nodes: pa.Table, ends: NDArray, lengths: NDArray) -> str:
    """Return a digest of all that a slice's fit depends on."""
    parts = [nodes.schema.serialize(), *(batch.serialize() for batch in nodes.to_batches())]
    hashes = [hashlib.sha256(part).hexdigest() for part in (*parts, ends.tobytes(), lengths.data)]
    method = FORMAT_VERSION, SOLVER_VERSION, shared.options.decisive()
    return digest(method, str(shared.dictionary.id_type.compared), hashes)


def _minimise(
    shared: Shared, name: Name, nodes: pa.Table, ends: NDArray, lengths: NDArray
) -> Estimate:
    """Run the user's code. Raise InputError, with the slice and the user's line, if it fails."""
    function, sources = shared.cost.on_worker(f"slice {quote(name)}")
    weights, cost = None if shared.options.budget is None else lengths, None
    try:
        cost = function(nodes)
        if getattr(cost, "size", None) is not None and not np.array_equal(cost.size, len(nodes)):
            raise ValueError(f"the cost's size must be {len(nodes)}, the number of its nodes")
        # The start also says how many nodes there are, as the last ones may have no edge.
        start = np.zeros(len(nodes))
        return graph_mp(cost, ends, weights=weights, x0=start, **shared.options.limits)
    except (Exception, SystemExit) as error:
        # If the user's code returned something unusable, the message says which method did.
        cause = str(error).replace("cost diverges", "cost's value")
        blamed = [name for name in ("gradient", "minimize", "value") if f"cost's {name}" in cause]
        suspect = getattr(cost, blamed[0], None) if blamed else None
        suspect = suspect or (function.__init__ if isinstance(function, type) else function)  # type: ignore[misc]
        raise (RunError if isinstance(error, MemoryError) else InputError)(
            f"--cost {printable(shared.cost.name)} failed in slice {quote(name)}: "
            + sources.explain(error, suspect)
        ) from None
