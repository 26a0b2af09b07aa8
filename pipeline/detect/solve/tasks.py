"""Search a slice, and checkpoint its findings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from graphmp.findings import Finding
from graphmp.inference import Scan, scan
from graphmp.scores import Counts, isolated_nodes, locate
from graphmp.search import Lazy, complete, nearest_nodes
from graphmp.settings import Settings
from pipeline.detect.ingest import StoredRows
from pipeline.detect.partition import StoredPart
from pipeline.publishing import checkpoint_of
from pipeline.reading import Vocabulary, whole
from storage.errors import SHOWN_ROWS, InputError, quote, quote_all
from storage.files import Folder
from storage.output import Checkpoints, ScratchFile


@dataclass(frozen=True)
class Shared:
    """What the searches of one run have in common."""

    searches: tuple[Settings, ...]
    missing_nodes: str
    vocabulary: Vocabulary
    checkpoints: Checkpoints
    worker_memory: int
    paths: Sequence[str]  # of the edges and of the nodes, for messages


@dataclass(frozen=True)
class PendingSlice:
    """One slice that has to be computed."""

    name: object
    fingerprint: str
    rows: StoredRows
    parts: tuple[StoredPart, ...]
    edge_only_nodes: int = 0
    edge_only_examples: tuple[str, ...] = ()


def match_nodes(
    scratch: Folder, shared: Shared, slices: Sequence[PendingSlice]
) -> list[PendingSlice]:
    """Set each slice's rows against its graph: add the nodes with no edge, count the converse."""
    with ScratchFile(scratch) as file:
        return [_match(file, shared, pending) for pending in slices]


def _match(file: ScratchFile, shared: Shared, pending: PendingSlice) -> PendingSlice:
    codes = pending.rows.codes.load()
    linked = np.concatenate([codes[:0], *(part.codes.load() for part in pending.parts)])
    linked.sort()
    alone = codes[~locate(linked, codes)[1]]
    edge_only = len(linked) - (len(codes) - len(alone))
    unlisted = linked[~locate(codes, linked)[1]][:SHOWN_ROWS] if edge_only else linked[:0]
    examples = shared.vocabulary.show(unlisted) if edge_only else []
    if edge_only and shared.missing_nodes == "error":
        raise InputError(
            f"{shared.paths[0]}: columns 'src' and 'dst' name {edge_only:,} node(s) with no row "
            f"in slice {quote(pending.name)} of {shared.paths[1]}, such as {quote_all(examples)}. "
            "Add their rows, or use --missing-nodes connect or --missing-nodes drop."
        )
    parts = pending.parts
    if len(alone):  # the slice's rows and graph imply this part, so it needs no digest
        part = isolated_nodes(alone)
        windows = nearest_nodes(part.graph, 1) if shared.searches[0].within else None
        parts += (StoredPart.of(part._replace(windows=windows), file, shared.worker_memory, ""),)
    return replace(
        pending,
        parts=parts,
        edge_only_nodes=edge_only,
        edge_only_examples=tuple(map(quote, examples)),
    )


def load_counts(shared: Shared, pending: PendingSlice) -> Counts:
    observed, expected, *value = pending.rows.numbers.load()
    codes, connectors = pending.rows.codes.load(), shared.missing_nodes != "drop"
    return Counts(codes, observed, expected, next(iter(value), None), connectors)


def search(shared: Shared, pending: PendingSlice, settings: Settings) -> Scan:
    return complete(scan(pending.parts, Lazy(partial(load_counts, shared, pending)), settings))


def find(shared: Shared, pending: PendingSlice, settings: Settings) -> list[Finding]:
    return search(shared, pending, settings).findings


def search_and_save(shared: Shared, slices: Sequence[PendingSlice]) -> int:
    """Finish slices one after the other. Returns how many."""
    ids = shared.vocabulary.load()
    for pending in slices:
        _save(shared, ids, pending, [find(shared, pending, each) for each in shared.searches])
    return len(slices)


def save(shared: Shared, pending: PendingSlice, *found: list[Finding]) -> int:
    """Checkpoint one slice, given the findings of each statistic. Returns 1, the slices done."""
    _save(shared, shared.vocabulary.load(), pending, found)
    return 1


def _save(
    shared: Shared, ids: pa.Array, pending: PendingSlice, found: Sequence[list[Finding]]
) -> None:
    facts: dict[str, Any] = {
        "nodes": len(pending.rows.codes),
        "edges": sum(part.edges for part in pending.parts),
        "edge_only_nodes": pending.edge_only_nodes,
    }
    if pending.edge_only_examples:
        facts["edge_only_examples"] = list(pending.edge_only_examples)
    statistics = (settings.statistic for settings in shared.searches)
    labels = pending.rows.labels and whole(pending.rows.labels.load()["label"])
    checkpoint = checkpoint_of(
        dict(zip(statistics, found, strict=True)), load_counts(shared, pending), ids, labels, facts
    )
    shared.checkpoints.save(pending.fingerprint, checkpoint)
