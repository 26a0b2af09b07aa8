"""Search a slice, and checkpoint its findings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import islice
from typing import Any

import numpy as np

from graphmp.findings import Finding
from graphmp.inference import Scan, oversized_nodes, scan_slice
from graphmp.proof import MEMORY_FACTOR
from graphmp.scores import (
    AnyCounts,
    bytes_needed,
    isolated_nodes,
    locate,
    proportional_expected,
    spanning,
)
from graphmp.search import Lazy, Query, nearest_nodes
from graphmp.settings import AUTO, SPACE_TIME, Settings, columns_read
from pipeline.detect.ingest import StoredBlock, StoredRows, edges_among
from pipeline.detect.parts import StoredLargePart, StoredPart
from pipeline.detect.solve.checkpoint import checkpoint_of, iterations_of, links_of
from pipeline.detect.solve.counts import (
    counts_of,
    labels_of,
    places_of,
    rate_of,
    shades_of,
    totals_of,
)
from pipeline.reading import Dictionary, joined
from storage.errors import SHOWN_ROWS, InputError, quote, quote_all
from storage.files import Folder
from storage.output import ArrayRef, Checkpoints, ScratchFile

Parts = Sequence[StoredPart | StoredLargePart]


@dataclass(frozen=True)
class Shared:
    """What the searches of one run have in common."""

    searches: tuple[Settings, ...]
    missing_nodes: str
    dictionary: Dictionary
    checkpoints: Checkpoints
    worker_memory: int
    paths: Sequence[str]  # of the edges and of the nodes, for messages
    mapped: ArrayRef | None  # the codes of the nodes on the map
    map_id: str | None


@dataclass(frozen=True)
class PendingSlice:
    """One slice that has to be computed."""

    name: object
    fingerprint: str
    spanned: Sequence[StoredRows]  # its rows, and then those of the slices before it
    parts: Parts
    blocks: Sequence[StoredBlock]
    edges: int
    rates: Sequence[float] = ()  # expected for each node or head, if the table gives none
    edge_only_nodes: int = 0
    edge_only_examples: tuple[str, ...] = ()

    @property
    def rows(self) -> StoredRows:
        return self.spanned[0]

    def fitted(self, settings: Settings) -> Settings:
        """The first slices have a shorter span."""
        return replace(settings, span=settings.span and len(self.spanned))

    @property
    def is_large(self) -> bool:
        return any(isinstance(part, StoredLargePart) for part in self.parts)


def match_nodes(
    scratch: Folder, shared: Shared, slices: Sequence[PendingSlice]
) -> list[PendingSlice]:
    """Set each slice's rows against its graph: add the nodes with no edge, count the converse."""
    with ScratchFile(scratch) as file:
        return [_match(file, shared, pending) for pending in slices]


def _match(file: ScratchFile, shared: Shared, pending: PendingSlice) -> PendingSlice:
    edge_only, unlisted = 0, np.empty(0, np.int32)
    for linked in (block.linked() for block in pending.blocks):
        missing = linked[places_of(pending.rows, linked) < 0]
        edge_only, unlisted = edge_only + len(missing), np.append(unlisted, missing)[:SHOWN_ROWS]
    examples = shared.dictionary.written(unlisted).to_pylist() if edge_only else []
    if edge_only and shared.missing_nodes == "error":
        raise InputError(
            f"{shared.paths[0]}: names {edge_only:,} node(s) with no row "
            f"in slice {quote(pending.name)} of {shared.paths[1]}, such as {quote_all(examples)}. "
            "Add their rows, or use --absent-rows zero, or --missing-nodes connect or drop."
        )
    parts = [*pending.parts, *([] if pending.is_large else _unlinked(file, shared, pending))]
    if shared.searches[0].gap is not None and isinstance(parts[0], StoredPart):
        # A proof joins the other parts to the first, and holds them all under its allowance.
        whole = bytes_needed(len(pending.rows.codes) + edge_only, pending.edges)
        own = bytes_needed(len(parts[0].codes), parts[0].edges)
        parts[0] = replace(parts[0], memory_factor=MEMORY_FACTOR * whole // own)
    return replace(
        pending,
        parts=parts,
        rates=[rate_of(rows, pending.is_large) for rows in pending.spanned],
        edge_only_nodes=edge_only,
        edge_only_examples=tuple(map(quote, examples)),
    )


def _unlinked(file: ScratchFile, shared: Shared, pending: PendingSlice) -> list[StoredPart]:
    codes = reduce(np.union1d, (rows.codes.load() for rows in pending.spanned))
    alone = codes[~locate(joined([block.linked() for block in pending.blocks]), codes)[1]]
    if not len(alone):
        return []
    part = isolated_nodes(alone)
    windows = nearest_nodes(part.graph, 1) if shared.searches[0].within else None
    return [StoredPart.of(part._replace(windows=windows), file, shared.worker_memory)]


def load_counts(shared: Shared, pending: PendingSlice) -> AnyCounts:
    """Return a slice's counts, with those of its span."""
    is_space_time = shared.searches[0].null == SPACE_TIME
    people = is_space_time or "population" in columns_read(s.statistic for s in shared.searches)
    load = partial(counts_of, connectors=shared.missing_nodes != "drop", people=people)
    if len(pending.spanned) == 1:
        return load(pending.rows, pending.rates[0], pending.is_large)
    pairs = zip(pending.spanned, pending.rates, strict=True)
    slices = [load(rows, rate, False).whole() for rows, rate in pairs]
    if is_space_time:  # all slices expect by the areas' totals up to the newest
        totals = slices[0].population
        slices = [c._replace(expected=proportional_expected(c.observed, totals)) for c in slices]
    return spanning(slices)


def search(shared: Shared, pending: PendingSlice, settings: Settings) -> Scan:
    counts = Lazy(partial(load_counts, shared, pending))
    return scan_slice(pending.parts, counts, pending.fitted(settings))


def find(shared: Shared, pending: PendingSlice, settings: Settings) -> list[Finding]:
    return search(shared, pending, settings).findings


def search_and_save(shared: Shared, slices: Sequence[PendingSlice]) -> int:
    """Finish slices one after the other. Returns how many."""
    for pending in slices:
        save(shared, pending, *(find(shared, pending, each) for each in shared.searches))
    return len(slices)


def save(shared: Shared, pending: PendingSlice, *found: list[Finding]) -> int:
    """Checkpoint one slice, given the findings of each statistic. Returns 1, the slices done."""
    facts: dict[str, Any] = {
        "nodes": len(pending.rows.codes),
        "edges": pending.edges,
        "edge_only_nodes": pending.edge_only_nodes,
        "searched_whole": not pending.is_large,
    }
    if pending.edge_only_examples:
        facts["edge_only_examples"] = list(pending.edge_only_examples)
    statistics = (settings.statistic for settings in shared.searches)
    by_statistic, counts = dict(zip(statistics, found, strict=True)), load_counts(shared, pending)
    labels = partial(labels_of, pending.spanned) if pending.rows.labels else None
    durations = sorted({finding.duration for each in found for finding in each})
    facts["totals"] = {str(duration): totals_of(counts, duration) for duration in durations}
    if (search := pending.fitted(shared.searches[0])).within == AUTO:
        for node in shared.dictionary.written(oversized_nodes(Query.of(lambda: counts, search))):
            facts["oversized_node"] = quote(node.as_py())
    if shared.mapped is not None:
        mapped = shared.mapped.load()
        rows = counts.holding(mapped).at(mapped)
        shades = {str(duration): shades_of(rows.summed(duration)) for duration in durations}
        facts["map"] = {"id": shared.map_id, "shades": shades}
    checkpoint = checkpoint_of(by_statistic, counts, shared.dictionary.ids.take, labels, facts)
    checkpoint.tables["iterations"] = iterations_of(by_statistic)
    among = edges_among(pending.blocks, [finding.nodes for each in found for finding in each])
    links = {name: list(islice(among, len(each))) for name, each in by_statistic.items()}
    checkpoint.tables["links"] = links_of(links, shared.dictionary.ids.take)
    if shared.searches[0].null == SPACE_TIME:  # it holds running totals, which are no population
        checkpoint = replace(checkpoint, members=checkpoint.members.drop_columns("population"))
    shared.checkpoints.save(pending.fingerprint, checkpoint)
    return 1
