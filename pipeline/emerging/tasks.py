"""Find and name one period's areas, and checkpoint them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from graphmp.emerging import LEAST_WIDTH, Literature, find_areas, followers
from graphmp.graph import MAX_EDGES
from graphmp.settings import AreaSettings
from pipeline.citations import UNDATED, Papers, ends_of
from pipeline.emerging.names import Usage, area_name
from pipeline.publishing import Name, checkpoint_of
from pipeline.reading import Chain, row_hashes, sums_by
from pipeline.runtime import reserve, show_bytes, usable, worker_memory_for
from storage.errors import InputError
from storage.output import ArrayRef, Checkpoints, Grouped

HISTORY_PERIODS = 12
SAMPLED_TITLES = 5000
BYTES_PER_PAPER, BYTES_PER_CITATION, BYTES_PER_PLACE, BYTES_PER_ID = 200, 130, 8, 10


@dataclass(frozen=True)
class Period:
    """A period that has to be computed, with the citations of every period up to it."""

    fingerprint: str
    papers: Papers
    layers: list[list[ArrayRef]]
    worker_memory: int

    @property
    def citations(self) -> int:
        return sum(len(chunk) for layer in self.layers for chunk in layer)

    def bytes_needed(self, settings: AreaSettings) -> int:
        per_paper = BYTES_PER_PAPER + BYTES_PER_PLACE * max(settings.k, LEAST_WIDTH)
        size = per_paper * (self.papers.dated + self.papers.outside)
        return (
            size + BYTES_PER_CITATION * self.citations + BYTES_PER_ID * len(self.papers.vocabulary)
        )

    def check_fit(self, settings: AreaSettings) -> None:
        size = (
            f"{self.papers.dated + self.papers.outside:,} papers with {self.citations:,} citations"
        )
        needed = worker_memory_for(self.bytes_needed(settings))
        if self.citations > MAX_EDGES:
            raise InputError(f"{size} are past the limit of {MAX_EDGES:,} citations for areas.")
        if needed > self.worker_memory:
            raise InputError(
                f"{size} need a worker with {show_bytes(needed)} of memory, and the limit here is "
                f"{show_bytes(self.worker_memory)}. One period is searched by one worker: use "
                "fewer, larger workers, raise --memory-limit, or leave out the oldest papers."
            )


def period_hashes(papers: Papers, ids: Chain, shard: int, citations: Grouped) -> NDArray[np.uint64]:
    """What a shard adds to each period's papers and to its citations. `ids` are hashes by code."""
    published, count = papers.published.links[shard].load(), len(papers.periods)
    labels = [] if papers.labels is None else [papers.labels.link(shard)]
    dated = np.flatnonzero(published > UNDATED)
    own = row_hashes(ids.links[shard].load(), *labels)[dated]
    links = row_hashes(*map(ids.take, ends_of(citations.rows.load())))
    return np.array(
        [
            sums_by(np.searchsorted(papers.periods, published[dated]), own, count),
            sums_by(np.repeat(np.arange(count), np.diff(citations.starts)), links, count),
        ]
    )


def search_period(period: Period, settings: AreaSettings, checkpoints: Checkpoints) -> int:
    """Returns 1, the slices done."""
    papers, periods = period.papers, period.papers.periods[: len(period.layers)]
    with reserve(period.bytes_needed(settings), usable(period.worker_memory)):
        published = papers.published.load()
        is_present = (published > UNDATED) & (published <= periods[-1])
        present, place = np.flatnonzero(is_present), np.cumsum(is_present, dtype=np.int32) - 1
        layers = [(place[citing], place[cited]) for citing, cited in map(_load, period.layers)]
        literature = Literature(
            np.searchsorted(periods, published[present]).astype(np.int32), layers
        )
        counts, findings = find_areas(literature, settings)
        facts = _facts(
            literature,
            papers.calendar.names(periods).to_pylist(),
            [area.nodes for area in findings],
        )

    def ids(places: NDArray) -> pa.Array:
        return papers.vocabulary.take(present[places])

    def written(places: NDArray) -> list[str]:
        return list(map(str, papers.vocabulary.written(present[places]).to_pylist()))

    def labels(places: NDArray) -> pa.Array:
        return papers.labels.take(present[places]) if papers.labels else pa.nulls(len(places))

    checkpoint = checkpoint_of(
        {"ebp": findings}, counts, ids, labels if papers.labels else None, facts
    )
    usual = Usage(labels(_recent(literature.published)).to_pylist())
    for summary, entry, area in zip(checkpoint.findings, facts["areas"], findings, strict=True):
        entry["followers"] = written(followers(literature, area.nodes, area.size))
        if area.size:
            excess = counts.observed[area.nodes] - counts.expected[area.nodes]
            leading = area.nodes[np.argsort(-excess, kind="stable")]
            summary["name"] = area_name(labels(leading).to_pylist(), usual) or written(leading)[0]
    checkpoints.save(period.fingerprint, checkpoint)
    return 1


def _load(layer: Sequence[ArrayRef]) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """In an order that does not depend on the shards."""
    return ends_of(np.sort(np.concatenate([chunk.load() for chunk in layer]), kind="stable"))


def _recent(published: NDArray) -> NDArray:
    """An even sample of the newer papers: against older ones, any new word would stand out."""
    newer = np.argsort(published, kind="stable")[-10 * SAMPLED_TITLES :]
    return newer[:: math.ceil(len(newer) / SAMPLED_TITLES)]


def _facts(literature: Literature, names: list[Name], areas: list[NDArray]) -> dict[str, Any]:
    """What run.json says of the period, which is what the report needs beside the tables."""
    shown = range(len(names))[-HISTORY_PERIODS:]
    details: list[dict[str, Any]] = [{"observed": [], "expected": []} for _ in areas]
    for period in shown:
        observed, expected = literature.observed(period), literature.expected(period)
        for members, entry in zip(areas, details, strict=True):
            entry["observed"].append(int(observed[members].sum()))
            entry["expected"].append(round(float(expected[members].sum()), 2))
    for members, entry in zip(areas, details, strict=True):
        published = literature.published[members]
        entry["published"] = [names[period] for period in published]
        entry["too_new"] = int(observed[members[published >= literature.now - 1]].sum())
    return {
        "nodes": len(literature),
        "edges": sum(len(citing) for citing, _ in literature.layers),
        "history": [names[period] for period in shown],
        "areas": details,
    }
