"""Worker steps that sift the citations and count them.

Citations are dealt to buckets by the cited paper. So a repeat meets its original in one bucket,
each bucket's counts are final, and no task needs more than a bucket.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.citations.arxiv import UNDATED
from pipeline.citations.baselines import history_baseline, mean_baseline
from pipeline.citations.reading import Catalogue, CitationBatch
from pipeline.steps.arrays import group, joined
from pipeline.steps.vocabulary import load_ids
from storage.folder import Folder
from storage.scratch import ArrayRef, ScratchFile, TableRef

SELF = "self-citations"
UNLISTED = "with an end that is not in the papers table"
NO_YEAR = "with an undated end"
LATER = "of a later year's paper"
REPEAT = "repeats"
REASONS = (SELF, UNLISTED, NO_YEAR, LATER, REPEAT)  # a citation counts under the first that fits
_NOT_LISTED = -1


@dataclass(frozen=True)
class Runs:
    """An array in consecutive runs: one for each bucket, or for each year."""

    rows: ArrayRef
    starts: NDArray

    def __getitem__(self, number: int) -> ArrayRef:
        return self.rows.rows(self.starts[number], self.starts[number + 1])


@dataclass(frozen=True)
class Sifted:
    by_bucket: Runs  # each citation is one int64: the cited paper's code, then the citing one's
    dropped: Counter[str]
    touches_a_paper: bool


@dataclass(frozen=True)
class Counted:
    edges: TableRef
    by_year: Runs  # rows of a paper's code and its citations in that year
    repeats: int


def sift(
    scratch: Folder, catalogue: Catalogue, buckets: int, batches: Sequence[CitationBatch]
) -> Sifted:
    citing, cited, is_self = _codes(catalogue, batches)
    published = catalogue.published.load()
    citing_year, cited_year = published[citing], published[cited]
    faults = {
        SELF: is_self,
        UNLISTED: (citing == _NOT_LISTED) | (cited == _NOT_LISTED),
        NO_YEAR: (citing_year == UNDATED) | (cited_year == UNDATED),
        LATER: cited_year > citing_year,
    }
    keep = np.ones(len(citing), np.bool_)
    dropped: Counter[str] = Counter()
    for reason, fault in faults.items():
        dropped[reason] = int(np.count_nonzero(keep & fault))
        keep &= ~fault
    order, starts = group(cited[keep] % buckets, buckets)
    pairs = (cited[keep].astype(np.int64) << 32) | citing[keep]
    touches = bool(max(citing.max(), cited.max()) != _NOT_LISTED)
    with ScratchFile(scratch) as file:
        return Sifted(Runs(file.add_array(pairs[order]), starts), dropped, touches)


def _codes(
    catalogue: Catalogue, batches: Sequence[CitationBatch]
) -> tuple[NDArray, NDArray, NDArray]:
    """The codes of both ends, and whether they are one paper."""
    vocabulary = catalogue.vocabulary
    keys = pa.concat_arrays([load_ids(batch.ids, vocabulary.id_type) for batch in batches])
    codes = pc.index_in(keys, value_set=vocabulary.load()).fill_null(_NOT_LISTED).to_numpy()
    offsets = np.cumsum([0, *(len(batch.ids) for batch in batches[:-1])], dtype=np.int32)
    ends = np.hstack([b.ends.load() + offset for b, offset in zip(batches, offsets, strict=True)])
    citing, cited = codes[ends]
    return citing, cited, (ends[0] == ends[1]) | ((citing == cited) & (cited != _NOT_LISTED))


def count(scratch: Folder, catalogue: Catalogue, bucket: Sequence[ArrayRef]) -> Counted:
    listed = joined([np.empty(0, np.int64), *(chunk.load() for chunk in bucket)])
    pairs, _ = np.unique(listed, return_counts=True)  # with counts, NumPy sorts instead of hashing
    cited, citing = pairs >> 32, pairs & 0xFFFFFFFF
    since = catalogue.published.load()[citing].astype(np.int64)
    cells, citations = np.unique((since << 32) | cited, return_counts=True)
    starts = np.append(np.searchsorted(cells >> 32, catalogue.years), len(cells))
    counts = np.column_stack([cells & 0xFFFFFFFF, citations])
    ids = catalogue.vocabulary.load()
    src, dst = (catalogue.vocabulary.id_type.restore(ids.take(end)) for end in (citing, cited))
    with ScratchFile(scratch) as file:
        edges = file.add_table(pa.table({"src": src, "dst": dst, "since": since}))
        return Counted(edges, Runs(file.add_array(counts), starts), len(listed) - len(pairs))


def year_slice(
    scratch: Folder,
    catalogue: Catalogue,
    baseline: str,
    year: int,
    counts: Sequence[ArrayRef],
    last_counts: Sequence[ArrayRef],
) -> TableRef:
    """One slice of the nodes table: every paper published up to `year`."""
    published = catalogue.published.load()
    papers = np.flatnonzero((published != UNDATED) & (published <= year))
    observed = _spread(counts, len(published))[papers]
    if baseline == "mean":
        expected = mean_baseline(observed)
    else:
        last_year = _spread(last_counts, len(published))[papers]
        expected = history_baseline(observed, last_year, published[papers])
    vocabulary = catalogue.vocabulary
    columns = {
        "slice": np.full(len(papers), year, np.int64),
        "node": vocabulary.id_type.restore(vocabulary.load().take(papers)),
        "observed": observed,
        "expected": expected,
    }
    if catalogue.labels is not None:
        columns["label"] = catalogue.labels.load()["label"].take(papers)
    with ScratchFile(scratch) as file:
        return file.add_table(pa.table(columns))


def _spread(counts: Sequence[ArrayRef], papers: int) -> NDArray[np.int64]:
    citations = np.zeros(papers, np.int64)
    for chunk in counts:
        rows = chunk.load()
        citations[rows[:, 0]] = rows[:, 1]
    return citations
