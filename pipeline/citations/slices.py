"""The rows of the edges and nodes tables that `citations` writes."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from graphmp.cohorts import scaled_by_cohort
from pipeline.citations.filtering import ends_of
from pipeline.citations.papers import Papers
from pipeline.citations.periods import UNDATED
from storage.files import Folder
from storage.output import ArrayRef, ScratchFile, TableRef


def edge_rows(scratch: Folder, papers: Papers, pairs: ArrayRef) -> TableRef:
    ids, (citing, cited) = papers.vocabulary.load(), ends_of(pairs.load())
    src, dst = (papers.vocabulary.id_type.restore(ids.take(end)) for end in (citing, cited))
    period = np.searchsorted(papers.periods, papers.published.load()[citing])
    since = papers.calendar.names(papers.periods).take(period)
    with ScratchFile(scratch) as file:
        return file.add_table(pa.table({"src": src, "dst": dst, "since": since}))


def node_rows(
    scratch: Folder,
    papers: Papers,
    baseline: str,
    period: int,
    layer: Sequence[ArrayRef],
    last_layer: Sequence[ArrayRef],
) -> TableRef:
    """One slice of the nodes table: every paper published up to `period`."""
    published, vocabulary = papers.published.load(), papers.vocabulary
    present = np.flatnonzero((published != UNDATED) & (published <= period))
    observed = _times_cited(layer, len(published))[present]
    if baseline == "mean":
        expected = np.full(len(observed), observed.mean())
    else:
        weight = _times_cited(last_layer, len(published))[present] + 1.0
        expected = scaled_by_cohort(observed, weight, published[present] - papers.periods[0])
    columns = {
        "slice": pa.repeat(papers.calendar.names([period])[0], len(present)),
        "node": vocabulary.id_type.restore(vocabulary.load().take(present)),
        "observed": observed,
        "expected": expected,
    }
    if papers.labels is not None:
        columns["label"] = papers.labels.load()["label"].take(present)
    with ScratchFile(scratch) as file:
        return file.add_table(pa.table(columns))


def _times_cited(layer: Sequence[ArrayRef], papers: int) -> NDArray[np.int64]:
    counts = np.zeros(papers, np.int64)
    for chunk in layer:
        np.add.at(counts, ends_of(chunk.load())[1], 1)
    return counts
