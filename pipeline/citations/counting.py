"""Drop the citations that cannot be used, and count the others.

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
from pipeline.citations.baselines import history_baseline
from pipeline.citations.papers import Papers
from pipeline.reading import Batch, group, joined, load_keys
from storage.files import Folder
from storage.output import ArrayRef, Grouped, ScratchFile, TableRef

SELF = "self-citations"
UNLISTED = "with an end that is not in the papers table"
NO_YEAR = "with an undated end"
LATER = "of a later year's paper"
REPEAT = "repeats"
REASONS = (SELF, UNLISTED, NO_YEAR, LATER, REPEAT)  # a citation counts under the first that fits
_NOT_LISTED = -1


@dataclass(frozen=True)
class Filtered:
    by_bucket: Grouped  # each citation is one int64: the cited paper's code, then the citing one's
    dropped: Counter[str]
    touches_a_paper: bool


@dataclass(frozen=True)
class Counted:
    edges: TableRef
    by_year: Grouped  # rows of a paper's code and its citations in that year
    repeats: int


def filter_citations(
    scratch: Folder, papers: Papers, buckets: int, batches: Sequence[Batch]
) -> Filtered:
    citing, cited, is_self = _codes(papers, batches)
    published = papers.published.load()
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
        return Filtered(Grouped(file.add_array(pairs[order]), starts), dropped, touches)


def _codes(papers: Papers, batches: Sequence[Batch]) -> tuple[NDArray, NDArray, NDArray]:
    """The codes of both ends, and whether they are one paper."""
    vocabulary = papers.vocabulary
    lists = [load_keys(batch.ids.distinct, vocabulary.id_type) for batch in batches]
    codes = pc.index_in(pa.concat_arrays(lists), vocabulary.load()).fill_null(_NOT_LISTED)
    offsets = np.cumsum([0, *map(len, lists[:-1])], dtype=np.int32)
    ends = joined([b.ids.positions.load() + at for b, at in zip(batches, offsets, strict=True)]).T
    citing, cited = (codes.to_numpy().take(end) for end in ends)
    return citing, cited, (ends[0] == ends[1]) | ((citing == cited) & (cited != _NOT_LISTED))


def count(scratch: Folder, papers: Papers, bucket: Sequence[ArrayRef]) -> Counted:
    listed = joined([np.empty(0, np.int64), *(chunk.load() for chunk in bucket)])
    pairs, _ = np.unique(listed, return_counts=True)  # with counts, NumPy sorts instead of hashing
    cited, citing = pairs >> 32, pairs & 0xFFFFFFFF
    since = papers.published.load()[citing].astype(np.int64)
    cells, citations = np.unique((since << 32) | cited, return_counts=True)
    starts = np.append(np.searchsorted(cells >> 32, papers.years), len(cells))
    counts = np.column_stack([cells & 0xFFFFFFFF, citations])
    ids = papers.vocabulary.load()
    src, dst = (papers.vocabulary.id_type.restore(ids.take(end)) for end in (citing, cited))
    with ScratchFile(scratch) as file:
        edges = file.add_table(pa.table({"src": src, "dst": dst, "since": since}))
        return Counted(edges, Grouped(file.add_array(counts), starts), len(listed) - len(pairs))


def year_slice(
    scratch: Folder,
    papers: Papers,
    baseline: str,
    year: int,
    counts: Sequence[ArrayRef],
    last_counts: Sequence[ArrayRef],
) -> TableRef:
    """One slice of the nodes table: every paper published up to `year`."""
    published = papers.published.load()
    present = np.flatnonzero((published != UNDATED) & (published <= year))
    observed = _spread(counts, len(published))[present]
    if baseline == "mean":
        expected = np.full(len(observed), observed.mean())
    else:
        last_year = _spread(last_counts, len(published))[present]
        expected = history_baseline(observed, last_year, published[present])
    vocabulary = papers.vocabulary
    columns = {
        "slice": np.full(len(present), year, np.int64),
        "node": vocabulary.id_type.restore(vocabulary.load().take(present)),
        "observed": observed,
        "expected": expected,
    }
    if papers.labels is not None:
        columns["label"] = papers.labels.load()["label"].take(present)
    with ScratchFile(scratch) as file:
        return file.add_table(pa.table(columns))


def _spread(counts: Sequence[ArrayRef], papers: int) -> NDArray[np.int64]:
    citations = np.zeros(papers, np.int64)
    for chunk in counts:
        rows = chunk.load()
        citations[rows[:, 0]] = rows[:, 1]
    return citations
