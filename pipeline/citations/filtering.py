"""Drop the citations that cannot be used, and sort the others by period.

Citations are dealt to buckets by the cited paper. So a repeat meets its original in one bucket,
and no task needs more than a bucket.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.citations.arxiv import UNDATED
from pipeline.citations.papers import Papers
from pipeline.reading import Batch, group, joined, load_keys
from storage.files import Folder
from storage.output import ArrayRef, Grouped, ScratchFile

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


def distinct_by_period(scratch: Folder, papers: Papers, bucket: Sequence[ArrayRef]) -> Grouped:
    listed = joined([np.empty(0, np.int64), *(chunk.load() for chunk in bucket)])
    pairs, _ = np.unique(listed, return_counts=True)  # with counts, NumPy sorts instead of hashing
    period = np.searchsorted(papers.years, papers.published.load()[ends_of(pairs)[0]])
    order, starts = group(period, len(papers.years))
    with ScratchFile(scratch) as file:
        return Grouped(file.add_array(pairs[order]), starts)


def ends_of(pairs: NDArray[np.int64]) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """The citing and the cited papers."""
    return pairs.astype(np.int32), (pairs >> 32).astype(np.int32)
