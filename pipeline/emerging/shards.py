"""Cut a large literature into shards that keep its topics whole, with no task that holds it all.

This is label propagation along time. Papers start with one of many random labels. In a forward
sweep, the papers of each period in turn take the label that they cite. In a backward step, every
paper takes the label that cites it. The labels are then clustered and packed into shards, and one
more sweep moves papers among those. It ends forward, so a topic's new papers are never parted from
its old ones, which would look like growth. Only hashes of ids decide the order of anything, so the
shards follow from the graph alone.
"""

import math
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from scipy import sparse

from graphmp.emerging import pack_labels, plurality
from graphmp.settings import MOST_CITATIONS
from pipeline.literature import Papers
from pipeline.reading import ChunkedArray, Partition, columns_of, partitioned, row_hashes, shuffle
from pipeline.runtime import Executor, show_bytes, task, worker_memory_for
from storage.errors import InputError
from storage.files import Folder
from storage.output import ArrayRef, ScratchFile, TableRef

# A shard is meant to have this many citations, and is cut again above `MOST_CITATIONS`. That fits a
# worker of 1 GB, and holds many topics. It never depends on the workers, or results would.
USUAL_CITATIONS = 1_000_000
# Upper bounds of what benchmarks.large_areas has measured on literatures that have topics.
BYTES_PER_CITATION, BYTES_PER_ID = 180, 16
# With many more labels than shards, a label seldom holds only a part of each of several topics. The
# links between so many labels take at most 50 MB.
LABELS = 2048
SWEEPS = 2  # before the packing; each reads all citations, and a third kept no more areas
LEVELS = 4  # of cutting; what is still too large then is one paper's citations, or hardly more
BLOCKS_PER_PART = 2  # so that the smallest literature that is cut keeps two workers busy


class Division(NamedTuple):
    """How a period's papers are divided among its shards."""

    labels: ArrayRef  # each paper's shard, by code
    references: ArrayRef  # the length of each paper's reference list, by code
    citing_papers: NDArray  # how many each shard has in each period


@dataclass(frozen=True)
class Shard:
    """All citations of some papers, and how the period was divided to give them."""

    citations: Partition  # as `with_periods` gives them
    division: Division
    number: int


def with_periods(citations: TableRef) -> pa.Table:
    """Load `citing` and `cited`, and add in `period` the number of each citation's group."""
    return citations.load().append_column("period", [citations.group_numbers()])


@dataclass(frozen=True)
class Period:
    """A period to search, with the citations of each of `periods`, which end with it."""

    papers: Papers
    id_hashes: ChunkedArray
    periods: list[int]
    partitions: list[TableRef]  # as in `StoredLiterature.citations`
    worker_memory: int

    @property
    def citations(self) -> int:
        return sum(map(len, self.partitions))

    @property
    def is_large(self) -> bool:
        return self.citations > MOST_CITATIONS

    def bytes_for(self, citations: int) -> int:
        return BYTES_PER_CITATION * citations + BYTES_PER_ID * len(self.papers.dictionary)

    def check_fit(self) -> None:
        """Raise InputError unless a worker can search the largest shard that there should be."""
        needed = worker_memory_for(self.bytes_for(min(self.citations, MOST_CITATIONS)))
        if needed > self.worker_memory:
            raise InputError(
                f"{self.papers.dated + self.papers.outside:,} papers with {self.citations:,} "
                f"citations need a worker with {show_bytes(needed)} of memory, and the limit here "
                f"is {show_bytes(self.worker_memory)}. Use fewer, larger workers, or raise "
                "--memory-limit."
            )


class Block(NamedTuple):
    """The reference lists of some papers of one period."""

    papers: ArrayRef
    keys: ArrayRef
    lengths: ArrayRef
    cited: ArrayRef


class Moves(NamedTuple):
    """Some papers' new shards, and how many references each shard gets with them."""

    papers: ArrayRef
    labels: ArrayRef
    references: NDArray | int = 0


class Labels(NamedTuple):
    """Each paper's label or shard. It only moves among those cut from the same parent shard."""

    stored: ArrayRef
    parents: NDArray  # of each shard
    references: NDArray  # that each shard's papers have made so far in a sweep, weighted by period

    def shares(self, votes: NDArray) -> NDArray:
        """Return each shard's share of the votes for the shards of its parent."""
        return votes / np.bincount(self.parents, votes).clip(1)[self.parents]


@contextmanager
def divided(executor: Executor, scratch: Folder, period: Period) -> Iterator[list[Shard]]:
    """Yield a period's shards, largest first. Their files in `scratch` are removed afterwards."""
    scratch.make()
    blocks = _blocks(executor, scratch, period)
    labels, sizes = None, np.array([period.citations])
    for level in range(LEVELS):
        is_large = sizes > MOST_CITATIONS
        if not is_large.any():
            break
        splits = np.where(is_large, -(-sizes // USUAL_CITATIONS), 1)
        many = splits * max(LABELS // splits.sum(), 1)
        (labels,) = executor.compute([task(cut_at_random, scratch, period, labels, many, level)])
        for sweep in range(SWEEPS):
            labels = _swept(executor, scratch, period, blocks, labels, sweep)
        links = executor.compute([task(link_labels, scratch, b, labels) for b in chain(*blocks)])
        (labels,) = executor.compute([task(pack_into_shards, scratch, labels, links, splits)])
        labels = _swept(executor, scratch, period, blocks, labels, SWEEPS)
        division, *by_shard = executor.compute(
            [
                task(describe_division, scratch, labels, blocks),
                *(task(partition_by_shard, scratch, labels, own) for own in period.partitions),
            ]
        )
        sizes = np.sum([some.sizes for some in by_shard], axis=0)
    citations = shuffle(executor, scratch, by_shard, len(sizes))
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)].tolist()
    yield [Shard(citations[number], division, number) for number in order]
    scratch.destroy()


def _blocks(executor: Executor, scratch: Folder, period: Period) -> list[list[Block]]:
    """Shuffle the citations, which are stored by cited paper, into each period's blocks."""
    sizes = np.sum([own.sizes for own in period.partitions], axis=0) / USUAL_CITATIONS
    starts = np.cumsum([0, *(BLOCKS_PER_PART * math.ceil(size) for size in sizes)])
    by_citing = executor.compute(
        [task(partition_by_citing, scratch, period, starts, own) for own in period.partitions]
    )
    shuffled = shuffle(executor, scratch, by_citing, starts[-1])
    return executor.compute_groups(
        [
            [task(list_references, scratch, period, own) for own in shuffled[first:stop]]
            for first, stop in pairwise(starts)
        ]
    )


def _swept(
    executor: Executor,
    scratch: Folder,
    period: Period,
    blocks: list[list[Block]],
    labels: Labels,
    sweep: int,
) -> Labels:
    """Return the labels after one sweep. Every sweep but the first begins with a backward step.

    The client collects the reference to the labels after each period. If the next period's tasks
    depended on the task that made it, Dask would send them all to that task's worker.
    """
    steps = scratch / f"sweep-{uuid.uuid4().hex}"  # it gets all labels once for each period
    steps.make()
    if sweep:
        ranges = zip(period.papers.dictionary.ranges(), period.partitions, strict=True)
        moves = [task(follow_citers, steps, period, *own, labels) for own in ranges]
        (labels,) = executor.compute([task(make_moves, steps, None, labels, after=moves)])
    for number, own in enumerate(blocks):
        moves = [task(follow_references, steps, block, labels) for block in own]
        folder = scratch if number == len(blocks) - 1 else steps
        moved = task(make_moves, folder, _weight(number), labels, after=moves)
        (labels,) = executor.compute([moved])
    steps.destroy()
    return labels


def _weight(period: NDArray | int) -> NDArray | int:
    """Return the weight of a period's citations. The later ones have had more steps to agree."""
    return (period + 1) ** 2


def partition_by_citing(
    scratch: Folder, period: Period, starts: NDArray, citations: TableRef
) -> TableRef:
    """Partition citations by period, and within it by a hash of the citing paper's id."""
    table, periods = citations.load(), citations.group_numbers()
    hashes = period.id_hashes.take(table["citing"].to_numpy())
    within = hashes % np.diff(starts).astype(np.uint64)[periods]
    return partitioned(scratch, table, starts[periods] + within.astype(np.int64), starts[-1])


def list_references(scratch: Folder, period: Period, citations: Partition) -> Block:
    """Sort some citations into the reference lists of their citing papers."""
    citing, cited = columns_of(citations.load(), "citing", "cited")
    pairs = np.sort(citing.astype(np.int64) << 32 | cited)
    citing, cited = (pairs >> 32).astype(np.int32), pairs.astype(np.int32)
    starts = np.flatnonzero(np.diff(citing, prepend=-1))
    papers, lengths = citing[starts], np.diff(starts, append=len(citing)).astype(np.int32)
    with ScratchFile(scratch) as file:
        return Block(*map(file.add_array, (papers, period.id_hashes.take(papers), lengths, cited)))


def cut_at_random(
    scratch: Folder, period: Period, earlier: Labels | None, splits: NDArray, level: int
) -> Labels:
    """Return labels that spread the papers of each earlier shard over `splits` labels."""
    labels = np.zeros(len(period.id_hashes), np.int32) if earlier is None else earlier.stored.load()
    firsts = np.cumsum(splits) - splits
    for codes in period.papers.dictionary.ranges():
        own, hashes = labels[codes.start : codes.stop], period.id_hashes.load(codes)
        draws = row_hashes(hashes, np.full(len(codes), level)) % splits.astype(np.uint64)[own]
        own[:] = firsts[own] + draws.astype(np.int64)
    parents = np.repeat(np.arange(len(splits)), splits)
    with ScratchFile(scratch) as file:
        return Labels(file.add_array(labels), parents, np.zeros(len(parents)))


def follow_references(scratch: Folder, block: Block, labels: Labels) -> Moves:
    """Move a block's papers to the shards that they cite."""
    papers, keys, lengths, cited = (column.load() for column in block)
    current, count = labels.stored.load(), len(labels.parents)
    own, voters, votes = current[papers], np.repeat(np.arange(len(papers)), lengths), current[cited]
    rows = np.flatnonzero(labels.parents[votes] == labels.parents[own][voters])
    shares = labels.shares(np.bincount(votes[rows], minlength=count))
    moved, chosen = plurality(voters[rows], votes[rows], np.ones(len(rows)), shares, keys)
    own[moved] = chosen
    with ScratchFile(scratch) as file:
        return Moves(block.papers, file.add_array(own), np.bincount(own, lengths, count))


def follow_citers(
    scratch: Folder, period: Period, codes: range, citations: TableRef, labels: Labels
) -> Moves:
    """Move a partition's papers to the shards that cite them."""
    (citing, cited), current = columns_of(citations.load(), "citing", "cited"), labels.stored.load()
    votes, weights = current[citing], _weight(citations.group_numbers().astype(np.int32))
    rows = np.flatnonzero(labels.parents[votes] == labels.parents[current[cited]])
    keys, shares = period.id_hashes.load(codes), labels.shares(labels.references)
    voters = cited[rows] - codes.start
    moved, chosen = plurality(voters, votes[rows], np.take(weights, rows), shares, keys)
    with ScratchFile(scratch) as file:
        papers, own = (file.add_array(a.astype(np.int32)) for a in (codes.start + moved, chosen))
        return Moves(papers, own)


def make_moves(scratch: Folder, weight: int | None, labels: Labels, *moves: Moves) -> Labels:
    """Store the labels after some moves, and add their references with a `weight`.

    Without one, the count of references starts again, for the next sweep.
    """
    current = labels.stored.load()
    for some in moves:
        current[some.papers.load()] = some.labels.load()
    references = np.zeros(len(labels.parents))
    if weight is not None:
        references = labels.references + weight * sum(some.references for some in moves)
    with ScratchFile(scratch) as file:
        return Labels(file.add_array(current), labels.parents, references)


def link_labels(scratch: Folder, block: Block, labels: Labels) -> TableRef:
    """Add up a block's citations by the labels of their ends. A reference list weighs 1 in all."""
    current, lengths, count = labels.stored.load(), block.lengths.load(), len(labels.parents)
    ends = np.repeat(current[block.papers.load()], lengths), current[block.cited.load()]
    links = sparse.csr_array((np.repeat(1 / lengths, lengths), ends), (count, count)).tocoo()
    with ScratchFile(scratch) as file:
        return file.add_table(pa.table({"from": links.row, "to": links.col, "weight": links.data}))


def pack_into_shards(
    scratch: Folder, labels: Labels, blocks: Sequence[TableRef], splits: NDArray
) -> Labels:
    """Return labels that put the labels of each earlier shard into its number of `splits`."""
    links = sparse.csr_array((len(labels.parents), len(labels.parents)))
    for block in blocks:
        weights, *ends = columns_of(block.load(), "weight", "from", "to")
        links += sparse.csr_array((weights, ends), links.shape)
    shards, sizes = (np.cumsum(splits) - splits)[labels.parents], links.sum(axis=0)
    for parent in np.flatnonzero(splits > 1):
        own = np.flatnonzero(labels.parents == parent)
        shards[own] += pack_labels(links[own][:, own], sizes[own], splits[parent])
    parents = np.repeat(np.arange(len(splits)), splits)
    with ScratchFile(scratch) as file:
        stored = file.add_array(shards.astype(np.int32)[labels.stored.load()])
    return Labels(stored, parents, np.bincount(shards, labels.references, len(parents)))


def partition_by_shard(scratch: Folder, labels: Labels, citations: TableRef) -> TableRef:
    """Partition citations by the shard of the cited paper."""
    table = with_periods(citations)
    numbers = labels.stored.load()[table["cited"].to_numpy()]
    return partitioned(scratch, table, numbers, len(labels.parents))


def describe_division(scratch: Folder, labels: Labels, blocks: Sequence[list[Block]]) -> Division:
    """Return what the search of each shard must know of the others."""
    current = labels.stored.load()
    references = np.zeros(len(current), np.int32)
    sizes = np.zeros((len(labels.parents), len(blocks)), np.int64)
    for number, own in enumerate(blocks):
        for block in own:
            papers = block.papers.load()
            references[papers] = block.lengths.load()
            sizes[:, number] += np.bincount(current[papers], minlength=len(sizes))
    with ScratchFile(scratch) as file:
        return Division(labels.stored, file.add_array(references), sizes)
