"""Drop the citations that cannot be used, and sort the others by period.

Citations are dealt to the shard of the cited paper. So a repeat meets its original there, and no
task needs more than a shard.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.citations.papers import LEFT_OUT, NOT_LISTED, Papers
from pipeline.citations.periods import UNDATED
from pipeline.reading import Bundle, Vocabulary, group, joined
from storage.errors import quote
from storage.faults import EXAMPLES, Faults
from storage.files import Folder
from storage.output import ArrayRef, Grouped, ScratchFile
from storage.tables import NULL_END, UNIDENTIFIED

OLD_RECORD = "in a record that a later update replaces"
SELF = "self-citations"
UNLISTED = "with an end that is not in the papers table"
DELETED_END = "with an end that is a deleted work or paratext"
NO_YEAR = "with an undated end"
LATER = "of a later period's paper"
REPEAT = "repeats"
# A citation counts under the first that fits.
REASONS = (NULL_END, UNIDENTIFIED, DELETED_END, OLD_RECORD, SELF, UNLISTED, NO_YEAR, LATER, REPEAT)


@dataclass(frozen=True)
class Filtered:
    by_shard: Grouped  # each citation is one int64: the cited paper's code, then the citing one's
    dropped: Faults
    backward: int  # citations of an earlier period's paper


class _Citations(NamedTuple):
    codes: NDArray  # of the citing papers, then of the cited ones
    periods: NDArray  # likewise
    is_old: NDArray

    @classmethod
    def load(cls, papers: Papers, bundle: Bundle) -> "_Citations":
        codes, ends = papers.named_in(bundle), bundle.positions().T
        is_old = np.zeros(len(bundle), np.bool_)
        if all(batch.others for batch in bundle.batches):
            # A record with no time of update is from another source, and is not an old version.
            updated = bundle.others()["updated"].to_numpy()
            is_old = (updated > 0) & (updated < papers.updated.take(codes)[ends[0]])
        return cls(codes.take(ends), papers.published.take(codes).take(ends), is_old)


def filter_citations(scratch: Folder, papers: Papers, bundle: Bundle) -> Filtered:
    (citing, cited), (citing_period, cited_period), is_old = _Citations.load(papers, bundle)
    faults = {
        DELETED_END: (citing_period == LEFT_OUT) | (cited_period == LEFT_OUT),
        OLD_RECORD: is_old,
        SELF: citing == cited,
        UNLISTED: (citing_period == NOT_LISTED) | (cited_period == NOT_LISTED),
        NO_YEAR: (citing_period == UNDATED) | (cited_period == UNDATED),
        LATER: cited_period > citing_period,
    }
    keep, dropped, ids = np.ones(len(citing), np.bool_), Faults(), papers.vocabulary
    for reason, fault in faults.items():
        rows = np.flatnonzero(keep & fault)
        dropped.add(reason, len(rows), _examples(ids, citing, cited, rows[:EXAMPLES]))
        keep &= ~fault
    order, starts = group(ids.shards_of(cited[keep]), ids.shard_count)
    pairs = (cited[keep].astype(np.int64) << 32) | citing[keep]
    backward = int(np.count_nonzero(keep & (cited_period < citing_period)))
    with ScratchFile(scratch) as file:
        return Filtered(Grouped(file.add_array(pairs[order]), starts), dropped, backward)


def _examples(ids: Vocabulary, citing: NDArray, cited: NDArray, rows: NDArray) -> Iterator[str]:
    for row in rows:
        pair = ids.written(np.array([citing[row], cited[row]])).to_pylist()
        yield " citing ".join(map(quote, pair))


def cited_outside(scratch: Folder, papers: Papers, bundle: Bundle) -> Grouped:
    """By shard, the cited ids that are not listed, each with the period of a citation of it."""
    (_, cited), (citing_period, cited_period), is_old = _Citations.load(papers, bundle)
    rows = np.flatnonzero((citing_period > UNDATED) & (cited_period == NOT_LISTED) & ~is_old)
    order, starts = group(papers.vocabulary.shards_of(cited[rows]), papers.vocabulary.shard_count)
    with ScratchFile(scratch) as file:
        return Grouped(file.add_array(np.column_stack([cited, citing_period])[rows[order]]), starts)


def add_outside(
    scratch: Folder, papers: Papers, shard: int, dealt: Sequence[ArrayRef]
) -> tuple[ArrayRef, int]:
    """Return a shard's periods with those of the works that are only cited, and their number.

    Such a work is of the period that its references state, unless it was cited before that.
    """
    published = papers.published.links[shard].load()
    first = np.full(len(published), papers.periods[-1] + 1, np.int32)
    for codes, periods in (some.load().T for some in dealt):
        np.minimum.at(first, codes - papers.vocabulary.starts[shard], periods)
    is_cited = first <= papers.periods[-1]
    stated = papers.stated.links[shard].load()
    first = np.where(stated > UNDATED, np.minimum(first, stated), first)
    with ScratchFile(scratch) as file:
        return file.add_array(np.where(is_cited, first, published)), int(is_cited.sum())


def distinct_by_period(scratch: Folder, papers: Papers, dealt: Sequence[ArrayRef]) -> Grouped:
    listed = joined([np.empty(0, np.int64), *(chunk.load() for chunk in dealt)])
    pairs, _ = np.unique(listed, return_counts=True)  # with counts, NumPy sorts instead of hashing
    period = np.searchsorted(papers.periods, papers.published.take(ends_of(pairs)[0]))
    order, starts = group(period, len(papers.periods))
    with ScratchFile(scratch) as file:
        return Grouped(file.add_array(pairs[order]), starts)


def ends_of(pairs: NDArray[np.int64]) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """The citing and the cited papers."""
    return pairs.astype(np.int32), (pairs >> 32).astype(np.int32)
