"""Drop the citations that cannot be used, and sort the others by period.

Citations are partitioned by the cited paper, so a repeat meets its original in one task.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pipeline.literature.papers import LEFT_OUT, NOT_LISTED, Papers
from pipeline.literature.periods import UNDATED
from pipeline.reading import Dictionary, EncodedRows, Partition, columns_of, group, partitioned
from storage.errors import quote
from storage.faults import EXAMPLES, Faults
from storage.files import Folder
from storage.output import ArrayRef, ScratchFile, TableRef
from storage.tables import NULL_END, UNIDENTIFIED

OLD_RECORD = "in a record that a later update replaces"
SELF = "self-citations"
UNLISTED = "with an end that is not in the papers table"
DELETED_END = "with an end that is a deleted work or paratext"
NO_YEAR = "with an undated end"
LATER = "whose cited paper is from a later period"
REPEAT = "repeats"
# A dropped citation is counted under the first of these reasons that applies.
REASONS = (NULL_END, UNIDENTIFIED, DELETED_END, OLD_RECORD, SELF, UNLISTED, NO_YEAR, LATER, REPEAT)
_PAIRS = pa.schema({"pair": pa.int64()})  # the cited paper's code, then the citing one's
_OUTSIDE = pa.schema({"cited": pa.int32(), "period": pa.int32()})


class Filtered(NamedTuple):
    """The citations that one task kept, and counts of those that it dropped."""

    kept: TableRef
    dropped: Faults
    backward: int  # citations of an earlier period's paper


def _load(papers: Papers, rows: EncodedRows) -> tuple[NDArray, NDArray, NDArray]:
    """Return the codes at both ends, their periods, and which rows are from an old record."""
    codes, ends = papers.named_in(rows), rows.positions().T
    is_old = np.zeros(len(rows), np.bool_)
    if all(batch.others for batch in rows.batches):
        # A record with no time of update is from another source, and is not an old version.
        updated = rows.others()["updated"].to_numpy()
        is_old = (updated > 0) & (updated < papers.updated.take(codes)[ends[0]])
    return codes.take(ends), papers.published.take(codes).take(ends), is_old


def filter_citations(scratch: Folder, papers: Papers, rows: EncodedRows) -> Filtered:
    """Partition the usable citations by the cited paper, and count the others by reason."""
    (citing, cited), (citing_period, cited_period), is_old = _load(papers, rows)
    faults = {
        DELETED_END: (citing_period == LEFT_OUT) | (cited_period == LEFT_OUT),
        OLD_RECORD: is_old,
        SELF: citing == cited,
        UNLISTED: (citing_period == NOT_LISTED) | (cited_period == NOT_LISTED),
        NO_YEAR: (citing_period == UNDATED) | (cited_period == UNDATED),
        LATER: cited_period > citing_period,
    }
    keep, dropped, ids = np.ones(len(citing), np.bool_), Faults(), papers.dictionary
    for reason, fault in faults.items():
        bad = np.flatnonzero(keep & fault)
        dropped.add(reason, len(bad), _examples(ids, citing, cited, bad[:EXAMPLES]))
        keep &= ~fault
    # Sorting puts the pairs in order of partition, and is quicker than grouping them.
    pairs = np.sort((cited.astype(np.int64) << 32 | citing)[keep])
    backward = int(np.count_nonzero(keep & (cited_period < citing_period)))
    with ScratchFile(scratch) as file:
        kept = file.add_table(pa.table({"pair": pairs}), np.searchsorted(pairs, ids.starts << 32))
    return Filtered(kept, dropped, backward)


def _examples(ids: Dictionary, citing: NDArray, cited: NDArray, rows: NDArray) -> Iterator[str]:
    for row in rows:
        pair = (ids.written(end[row : row + 1])[0].as_py() for end in (citing, cited))
        yield " citing ".join(map(quote, pair))


def distinct_by_period(scratch: Folder, papers: Papers, kept: Partition) -> TableRef:
    """Store a partition's distinct citations as `citing` and `cited`, grouped by period."""
    pairs = np.sort(kept.load(_PAIRS)["pair"].to_numpy())
    pairs = pairs[np.diff(pairs, prepend=-1) > 0]
    period = np.searchsorted(papers.periods, papers.published.take(pairs.astype(np.int32)))
    order, starts = group(period, len(papers.periods))
    pairs = pairs[order]
    ends = {"citing": pairs.astype(np.int32), "cited": (pairs >> 32).astype(np.int32)}
    with ScratchFile(scratch) as file:
        return file.add_table(pa.table(ends), starts)


def cited_outside(scratch: Folder, papers: Papers, rows: EncodedRows) -> TableRef:
    """Partition the cited ids that are not listed, each with the period of a citation of it."""
    (_, cited), (citing_period, cited_period), is_old = _load(papers, rows)
    is_outside = (citing_period > UNDATED) & (cited_period == NOT_LISTED) & ~is_old
    table = pa.table([cited[is_outside], citing_period[is_outside]], schema=_OUTSIDE)
    ids = papers.dictionary
    return partitioned(scratch, table, ids.partition_of(cited[is_outside]), ids.partition_count)


def add_outside(
    scratch: Folder, papers: Papers, codes: range, outside: Partition
) -> tuple[ArrayRef, int]:
    """Return a partition's periods with those of the works that are only cited, and their number.

    Such a work is of the period that its references state, unless it was cited before that.
    """
    earliest = outside.load(_OUTSIDE).group_by("cited", False).aggregate([("period", "min")])
    works, first = columns_of(earliest, "cited", "period_min")
    published, stated = papers.published.load(codes), papers.stated.load(codes)[works - codes.start]
    published[works - codes.start] = np.where(stated > UNDATED, np.minimum(first, stated), first)
    with ScratchFile(scratch) as file:
        return file.add_array(published), len(works)
