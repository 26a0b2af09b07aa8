"""From input files to each slice's checked rows and encoded edges."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

from pipeline import graphs
from pipeline.executor import Executor
from pipeline.stages.slices import Slices, SpooledTable, choose_slices
from pipeline.steps.encode import RowBlock, Runs, encode_edges, encode_nodes
from pipeline.steps.rows import SliceBlocks, StoredRows
from pipeline.steps.spool import spool as spool_pieces
from pipeline.steps.vocabulary import Vocabulary
from storage.errors import InputError
from storage.folder import Folder
from storage.keys import settle
from storage.scratch import ArrayRef
from storage.source import Source


@dataclass(frozen=True)
class Version:
    """One graph, and the numbers of the slices that have it."""

    edges: tuple[ArrayRef, ...]
    slices: tuple[int, ...]

    @property
    def rows(self) -> int:
        return sum(map(len, self.edges))


@dataclass(frozen=True)
class Ingested:
    slices: Slices
    vocabulary: Vocabulary
    rows: list[StoredRows]  # of each slice
    versions: list[Version]


def ingest(
    executor: Executor,
    work: Folder,
    sources: tuple[Source, Source],
    paths: tuple[str, str],
    wanted: Sequence[str],
) -> Ingested:
    """`sources` and `paths` are the edges', then the nodes'."""
    progress = executor.progress
    spool, scratch = work / "spool", work / "encoded"
    spool.make()
    scratch.make()
    with progress.stage("read"):
        edges, nodes = _read(executor, spool, sources, paths)
        slices = choose_slices(edges, nodes, wanted, executor)
    with progress.stage("encode"):
        id_type = settle(*(batch.id_kind for batch in (*edges.batches, *nodes.batches)))
        for note in id_type.notes:
            progress.warn(note)
        task = graphs.vocabulary_task(scratch, id_type, paths, [edges.batches, nodes.batches])
        (ids,) = executor.compute([task])
        runs, blocks = executor.compute_groups(
            [
                graphs.encode_tasks(encode_edges, scratch, ids, slices.of_edges, edges.batches),
                graphs.encode_tasks(encode_nodes, spool, ids, slices.of_nodes, nodes.batches),
            ]
        )
        tasks = graphs.rows_tasks(scratch, ids, _by_slice(slices, blocks))
        rows = list(chain.from_iterable(executor.compute(tasks)))
        spool.destroy()
    each = rows if slices.node_role else rows * len(slices.keys)
    return Ingested(slices, ids, each, _versions(slices, runs))


def _read(
    executor: Executor, spool: Folder, sources: tuple[Source, Source], paths: tuple[str, str]
) -> tuple[SpooledTable, SpooledTable]:
    spooled = executor.compute_groups(
        [graphs.read_tasks(spool_pieces, spool, s.pieces) for s in sources]
    )
    edges, nodes = (
        SpooledTable(path, source.roles, list(chain.from_iterable(batches)))
        for path, source, batches in zip(paths, sources, spooled, strict=True)
    )
    if not nodes.batches:
        raise InputError(f"{nodes.path}: the nodes table has no rows. Give it a row for each node.")
    if not edges.batches:
        executor.progress.warn("the edges table has no rows, so every node stands alone")
    return edges, nodes


def _by_slice(slices: Slices, encoded: list[dict[int, RowBlock]]) -> list[SliceBlocks]:
    names: Sequence[object] = slices.names if slices.node_role else [None]
    return [
        SliceBlocks(name, tuple(blocks[number] for blocks in encoded if number in blocks))
        for number, name in enumerate(names)
    ]


def _versions(slices: Slices, encoded: list[Runs]) -> list[Version]:
    """Slices that have the very same edges share a version, which is prepared once."""
    numbers = range(len(slices.keys))
    if slices.edge_role is None:
        return [Version(tuple(runs.edges for runs in encoded if len(runs.edges)), tuple(numbers))]
    sharing = defaultdict(list)
    for number in numbers:
        first = 0 if slices.edge_role == "since" else number
        present = (runs for runs in encoded if runs.starts[number + 1] > runs.starts[first])
        sharing[tuple(runs.between(first, number + 1) for runs in present)].append(number)
    return [Version(edges, tuple(shared)) for edges, shared in sharing.items()]
