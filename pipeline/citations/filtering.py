"""Drop the citations that cannot be used, and sort the others by period.

Citations are dealt to buckets by the cited paper. So a repeat meets its original in one bucket, and
no task needs more than a bucket.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pipeline.citations.papers import Papers
from pipeline.citations.periods import UNDATED
from pipeline.citations.records import OUTSIDE, bare_records
from pipeline.reading import Batch, group, joined, load_keys
from storage.errors import quote
from storage.faults import EXAMPLES, Faults
from storage.files import Folder
from storage.formats import ALIAS
from storage.output import ArrayRef, Grouped, ScratchFile, TableRef
from storage.tables import NO_DOI, NULL_END

OLD_RECORD = "in a record that a later update replaces"
SELF = "self-citations"
UNLISTED = "with an end that is not in the papers table"
NO_YEAR = "with an undated end"
LATER = "of a later period's paper"
REPEAT = "repeats"
# A citation counts under the first that fits.
REASONS = (NULL_END, NO_DOI, OLD_RECORD, SELF, UNLISTED, NO_YEAR, LATER, REPEAT)
SAMPLED_IDS = 1000


@dataclass(frozen=True)
class Filtered:
    by_bucket: Grouped  # each citation is one int64: the cited paper's code, then the citing one's
    dropped: Faults
    backward: int  # citations of an earlier period's paper
    touches_a_paper: bool
    unlisted: pa.Array  # some of the ids that name no paper


class _Citations(NamedTuple):
    keys: pa.Array
    ends: NDArray  # positions in `keys`: the citing papers, then the cited ones
    codes: NDArray  # of `keys`
    is_old: NDArray

    @classmethod
    def load(cls, papers: Papers, batches: Sequence[Batch]) -> "_Citations":
        lists = [load_keys(batch.ids.distinct, papers.keys.id_type) for batch in batches]
        keys, offsets = pa.concat_arrays(lists), np.cumsum([0, *map(len, lists)], dtype=np.int32)
        ends = joined(
            [b.ids.positions.load() + at for b, at in zip(batches, offsets, strict=False)]
        ).T
        codes, is_old = papers.codes(keys), np.zeros(ends.shape[1], np.bool_)
        if all(batch.others for batch in batches):
            updated = joined([b.others.load()["updated"].to_numpy() for b in batches if b.others])
            is_old = updated < papers.updated.load()[codes[ends[0]]]
        return cls(keys, ends, codes, is_old)


def filter_citations(
    scratch: Folder, papers: Papers, buckets: int, batches: Sequence[Batch]
) -> Filtered:
    keys, ends, codes, is_old = _Citations.load(papers, batches)
    citing, cited = (codes.take(end) for end in ends)
    published = papers.published.load()
    citing_period, cited_period = published[citing], published[cited]
    faults = {
        OLD_RECORD: is_old,
        SELF: (ends[0] == ends[1]) | ((citing == cited) & (cited >= 0)),
        UNLISTED: (citing < 0) | (cited < 0),
        NO_YEAR: (citing_period == UNDATED) | (cited_period == UNDATED),
        LATER: cited_period > citing_period,
    }
    keep, dropped = np.ones(len(citing), np.bool_), Faults()
    for reason, fault in faults.items():
        rows = np.flatnonzero(keep & fault)
        dropped.add(reason, len(rows), _examples(keys, ends[:, rows[:EXAMPLES]]))
        keep &= ~fault
    order, starts = group(cited[keep] % buckets, buckets)
    pairs = (cited[keep].astype(np.int64) << 32) | citing[keep]
    backward = int(np.count_nonzero(keep & (cited_period < citing_period)))
    unlisted = keys.take(np.flatnonzero(codes < 0)[:SAMPLED_IDS])
    with ScratchFile(scratch) as file:
        by_bucket = Grouped(file.add_array(pairs[order]), starts)
        return Filtered(by_bucket, dropped, backward, bool(codes.max() >= 0), unlisted)


def _examples(keys: pa.Array, ends: NDArray) -> Iterator[str]:
    for pair in ends.T:
        yield " citing ".join(
            quote(str(key).split(ALIAS)[0]) for key in keys.take(pair).to_pylist()
        )


def outside_papers(scratch: Folder, papers: Papers, batches: Sequence[Batch]) -> TableRef:
    """Records of the cited papers that are not listed. Each dates from its first citation here."""
    keys, ends, codes, is_old = _Citations.load(papers, batches)
    period = papers.published.load()[codes[ends[0]]]
    usable = (codes[ends[0]] >= 0) & (codes[ends[1]] < 0) & (period != UNDATED) & ~is_old
    first = np.full(len(keys), len(papers.periods))
    np.minimum.at(first, ends[1][usable], np.searchsorted(papers.periods, period[usable]))
    starts = np.array([int(f"{papers.calendar.start(p):%Y%m%d}") for p in papers.periods])
    is_cited = first < len(papers.periods)
    with ScratchFile(scratch) as file:
        return file.add_table(bare_records(keys.filter(is_cited), starts[first[is_cited]], OUTSIDE))


def distinct_by_period(scratch: Folder, papers: Papers, bucket: Sequence[ArrayRef]) -> Grouped:
    listed = joined([np.empty(0, np.int64), *(chunk.load() for chunk in bucket)])
    pairs, _ = np.unique(listed, return_counts=True)  # with counts, NumPy sorts instead of hashing
    period = np.searchsorted(papers.periods, papers.published.load()[ends_of(pairs)[0]])
    order, starts = group(period, len(papers.periods))
    with ScratchFile(scratch) as file:
        return Grouped(file.add_array(pairs[order]), starts)


def ends_of(pairs: NDArray[np.int64]) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """The citing and the cited papers."""
    return pairs.astype(np.int32), (pairs >> 32).astype(np.int32)
