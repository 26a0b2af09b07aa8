"""The rows of the edges and nodes tables that `citations` writes, for one shard and each period."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pipeline.citations.filtering import ends_of
from pipeline.citations.papers import Papers
from pipeline.citations.periods import UNDATED
from storage.files import Folder
from storage.output import Grouped, ScratchFile, TableRef


def edge_rows(scratch: Folder, papers: Papers, citations: Grouped) -> list[TableRef]:
    src, dst = map(papers.vocabulary.written, ends_of(citations.rows.load()))
    period = np.repeat(np.arange(len(citations)), np.diff(citations.starts))
    since = papers.calendar.names(papers.periods).take(period)
    table = pa.table({"src": src, "dst": dst, "since": since})
    with ScratchFile(scratch) as file:
        return [file.add_table(table[start:stop]) for start, stop in pairwise(citations.starts)]


def _slices(
    papers: Papers, baseline: str, shard: int, citations: Grouped
) -> Iterator[tuple[NDArray, NDArray, NDArray, NDArray]]:
    """The papers published up to each period: their places, cohorts, counts and weights.

    A cohort's papers expect the total that they got, in proportion to their weights.
    """
    published, first = papers.published.links[shard].load(), papers.vocabulary.starts[shard]
    cohorts = np.searchsorted(papers.periods, published) * (baseline != "mean")
    counts = none = np.zeros(len(published), np.int64)
    for number, period in enumerate(papers.periods):
        before = counts if baseline != "mean" and papers.periods[number - 1] == period - 1 else none
        counts = np.bincount(ends_of(citations[number].load())[1] - first, minlength=len(published))
        present = np.flatnonzero((published > UNDATED) & (published <= period))
        yield present, cohorts[present], counts[present], before[present] + 1.0


def cohort_totals(papers: Papers, baseline: str, shard: int, citations: Grouped) -> NDArray:
    """By period, the counts and the weights of each cohort."""
    return np.array(
        [
            [np.bincount(cohorts, column, len(papers.periods)) for column in columns]
            for _, cohorts, *columns in _slices(papers, baseline, shard, citations)
        ]
    )


def node_rows(
    scratch: Folder, papers: Papers, baseline: str, totals: NDArray, shard: int, citations: Grouped
) -> list[TableRef]:
    ids = papers.vocabulary.id_type.restore(papers.vocabulary.shard(shard))
    labels = None if papers.labels is None else papers.labels.link(shard)
    names, tables = papers.calendar.names(papers.periods), []
    with ScratchFile(scratch) as file:
        for name, (counts, weights), (present, cohorts, observed, weight) in zip(
            names, totals, _slices(papers, baseline, shard, citations), strict=True
        ):
            columns = {
                "slice": pa.repeat(name, len(present)),
                "node": ids.take(present),
                "observed": observed,
                "expected": weight * counts[cohorts] / weights[cohorts],
            }
            if labels is not None:
                columns["label"] = labels.take(present)
            tables.append(file.add_table(pa.table(columns)))
    return tables
