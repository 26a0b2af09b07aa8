"""Cut a large literature into parts that keep its topics whole, with no task that holds it all.

This is label propagation along time. Papers start in random parts. In a forward sweep, the papers
of each period in turn join the part that they cite. In a backward step, every paper joins the part
that cites it. The last sweep is forward, so a topic's new papers are never parted from its old
ones, which would look like growth. Only hashes of ids and whole numbers decide, so the parts follow
from the graph alone.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphmp.emerging import plurality
from pipeline.citations import ends_of
from pipeline.emerging import parts
from pipeline.emerging.parts import Division, Part, Period
from pipeline.reading import group, row_hashes
from pipeline.runtime import Executor, task
from storage.files import Folder
from storage.output import ArrayRef, Grouped, ScratchFile

SWEEPS = 3  # forward; each reads all citations, and three keep generated topics whole
LEVELS = 4  # of cutting; what is still too large then is one paper's citations, or hardly more


class Block(NamedTuple):
    """The reference lists of some papers of one period."""

    papers: ArrayRef
    keys: ArrayRef
    lengths: ArrayRef
    cited: ArrayRef


class Moves(NamedTuple):
    papers: ArrayRef
    labels: ArrayRef


@dataclass(frozen=True)
class Labels:
    """Each paper's part. A paper only moves among the parts that were cut from the same parent."""

    stored: ArrayRef
    moves: Sequence[Moves]  # since they were stored
    parents: NDArray  # of each part

    def load(self) -> NDArray[np.int32]:
        labels = np.require(self.stored.load(), requirements="W")
        for moves in self.moves:
            labels[moves.papers.load()] = moves.labels.load()
        return labels

    def shares(self, votes: NDArray) -> NDArray:
        """Return each part's share of the votes for the parts of its parent."""
        return votes / np.bincount(self.parents, votes).clip(1)[self.parents]


@contextmanager
def divided(executor: Executor, scratch: Folder, period: Period) -> Iterator[list[Part]]:
    """Yield a period's parts, largest first. Their files in `scratch` are removed afterwards."""
    scratch.make()
    blocks = _blocks(executor, scratch, period)
    labels, sizes = None, np.array([period.citations])
    for level in range(LEVELS):
        is_large = sizes > parts.MOST_CITATIONS
        if not is_large.any():
            break
        pieces = np.where(is_large, -(-sizes // parts.USUAL_CITATIONS), 1)
        (labels,) = executor.compute([task(cut_at_random, scratch, period, labels, pieces, level)])
        labels = _propagated(executor, scratch, period, blocks, labels)
        by_part = executor.compute(
            [task(scatter_by_part, scratch, labels, s) for s in period.shards]
        )
        sizes = np.sum([np.diff(some.starts) for some in by_part], axis=0)
    (division,) = executor.compute([task(describe_division, scratch, labels, blocks)])
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)].tolist()
    yield [Part([some[number] for some in by_part], division, number) for number in order]
    scratch.destroy()


def _blocks(executor: Executor, scratch: Folder, period: Period) -> list[list[Block]]:
    """Shuffle the citations, which are stored by cited paper, into blocks of reference lists."""
    sizes = np.sum([np.diff(shard.starts) for shard in period.shards], axis=0)
    starts = np.cumsum([0, *(math.ceil(size / parts.USUAL_CITATIONS) for size in sizes)])
    scattered = executor.compute(
        [task(scatter_by_citing, scratch, period, shard, starts) for shard in period.shards]
    )
    return executor.compute_groups(
        [
            [task(gather_block, scratch, period, [s[n] for s in scattered]) for n in range(*ends)]
            for ends in pairwise(starts)
        ]
    )


def _propagated(
    executor: Executor, scratch: Folder, period: Period, blocks: list[list[Block]], labels: Labels
) -> Labels:
    for sweep in range(SWEEPS):
        votes = np.zeros(len(labels.parents))
        for number, own in enumerate(blocks):
            steps = executor.compute([task(follow_references, scratch, labels, b) for b in own])
            labels = replace(labels, moves=[*labels.moves, *(moves for moves, _ in steps)])
            votes += _weight(number) * sum(made for _, made in steps)
        (labels,) = executor.compute([task(settle, scratch, labels)])
        if sweep < SWEEPS - 1:
            shards = range(len(period.shards))
            back = [task(follow_citers, scratch, period, labels, votes, n) for n in shards]
            (labels,) = executor.compute([task(settle, scratch, labels, after=back)])
    return labels


def _weight(period: NDArray | int) -> NDArray | int:
    """Return the weight of a period's citations. The later ones have had more steps to agree."""
    return (period + 1) ** 2


def scatter_by_citing(scratch: Folder, period: Period, shard: Grouped, starts: NDArray) -> Grouped:
    pairs = shard.rows.load()
    layer = np.repeat(np.arange(len(shard)), np.diff(shard.starts))
    within = period.id_hashes.take(ends_of(pairs)[0]) % np.diff(starts).astype(np.uint64)[layer]
    order, cuts = group(starts[layer] + within.astype(np.int64), starts[-1])
    with ScratchFile(scratch) as file:
        return Grouped(file.add_array(pairs[order]), cuts)


def gather_block(scratch: Folder, period: Period, chunks: Sequence[ArrayRef]) -> Block:
    citing, cited = ends_of(Part(chunks).load())
    cited, citing = ends_of(np.sort(citing.astype(np.int64) << 32 | cited))
    starts = np.flatnonzero(np.diff(citing, prepend=-1))
    papers, lengths = citing[starts], np.diff(starts, append=len(citing)).astype(np.int32)
    with ScratchFile(scratch) as file:
        return Block(*map(file.add_array, (papers, period.id_hashes.take(papers), lengths, cited)))


def cut_at_random(
    scratch: Folder, period: Period, earlier: Labels | None, pieces: NDArray, level: int
) -> Labels:
    """Return labels that spread the papers of each earlier part over its number of `pieces`."""
    labels = np.zeros(len(period.id_hashes), np.int32) if earlier is None else earlier.load()
    firsts = np.cumsum(pieces) - pieces
    for start, link in zip(period.id_hashes.starts, period.id_hashes.links, strict=False):
        own = labels[start : start + len(link)]
        draws = row_hashes(link.load(), np.full(len(link), level)) % pieces.astype(np.uint64)[own]
        own[:] = firsts[own] + draws.astype(np.int64)
    with ScratchFile(scratch) as file:
        return Labels(file.add_array(labels), (), np.repeat(np.arange(len(pieces)), pieces))


def follow_references(scratch: Folder, labels: Labels, block: Block) -> tuple[Moves, NDArray]:
    """Move a block's papers to the parts that they cite. Also count each part's references."""
    papers, keys, lengths, cited = (column.load() for column in block)
    current, count = labels.load(), len(labels.parents)
    own, voters, votes = current[papers], np.repeat(np.arange(len(papers)), lengths), current[cited]
    rows = np.flatnonzero(labels.parents[votes] == labels.parents[own][voters])
    shares = labels.shares(np.bincount(votes[rows], minlength=count))
    moved, chosen = plurality(voters[rows], votes[rows], np.ones(len(rows)), shares, keys)
    own[moved] = chosen
    with ScratchFile(scratch) as file:
        return Moves(block.papers, file.add_array(own)), np.bincount(own, lengths, count)


def follow_citers(
    scratch: Folder, period: Period, labels: Labels, made: NDArray, number: int
) -> Moves:
    """Move a shard's papers to the parts that cite them. `made` is each part's votes in all."""
    shard, first = period.shards[number], period.id_hashes.starts[number]
    (citing, cited), current = ends_of(shard.rows.load()), labels.load()
    votes, weights = (
        current[citing],
        np.repeat(_weight(np.arange(len(shard))), np.diff(shard.starts)),
    )
    rows = np.flatnonzero(labels.parents[votes] == labels.parents[current[cited]])
    keys, shares = period.id_hashes.links[number].load(), labels.shares(made)
    moved, chosen = plurality(cited[rows] - first, votes[rows], weights[rows], shares, keys)
    with ScratchFile(scratch) as file:
        return Moves(*(file.add_array(a.astype(np.int32)) for a in (first + moved, chosen)))


def settle(scratch: Folder, labels: Labels, *more: Moves) -> Labels:
    """Store the labels with all their moves made, so that they are quick to load."""
    moved = replace(labels, moves=[*labels.moves, *more]).load()
    with ScratchFile(scratch) as file:
        return Labels(file.add_array(moved), (), labels.parents)


def scatter_by_part(scratch: Folder, labels: Labels, shard: Grouped) -> Grouped:
    pairs = shard.rows.load()
    order, starts = group(labels.load()[ends_of(pairs)[1]], len(labels.parents))
    with ScratchFile(scratch) as file:
        return Grouped(file.add_array(pairs[order]), starts)


def describe_division(scratch: Folder, labels: Labels, blocks: list[list[Block]]) -> Division:
    current = labels.load()
    references = np.zeros(len(current), np.int32)
    sizes = np.zeros((len(labels.parents), len(blocks)), np.int64)
    for number, own in enumerate(blocks):
        for block in own:
            papers = block.papers.load()
            references[papers] = block.lengths.load()
            sizes[:, number] += np.bincount(current[papers], minlength=len(sizes))
    with ScratchFile(scratch) as file:
        return Division(labels.stored, file.add_array(references), sizes)
