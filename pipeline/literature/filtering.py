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
from pipeline.reading import (
    Dictionary,
    EncodedRows,
    Partition,
    columns_of,
    factorize,
    group,
    partitioned,
    whole,
)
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
# A pair is the cited paper's code, and then the citing one's.
_PAIRS = pa.schema({"pair": pa.int64()})
_OUTSIDE = pa.schema({"cited": pa.int32(), "period": pa.int32()})


class Filtered(NamedTuple):
    """The citations that one task kept, and counts of those that it dropped."""

    kept: TableRef
    dropped: Faults
    backward: int  # citations of an earlier period's paper


def _load(papers: Papers, rows: EncodedRows) -> tuple[NDArray, NDArray, NDArray]:
    """Return the codes at both ends, their periods, and which rows are from an old record.

    A citation that has a date of its own is of that period, whenever its paper first appeared.
    """
    codes, ends = papers.named_in(rows), rows.positions().T
    is_old = np.zeros(len(rows), np.bool_)
    periods = papers.published.take(codes).take(ends)
    if _are_dated(rows):
        dates, places = factorize(whole(rows.others()["created"]))
        made = papers.period_of(dates.to_numpy().astype(np.int64)).take(places)
        periods[0] = np.where(dates.to_numpy().take(places) > 0, made, periods[0])
    elif all(batch.others for batch in rows.batches):
        # A record with no time of update is from another source, and is not an old version.
        updated = rows.others()["updated"].to_numpy()
        is_old = (updated > 0) & (updated < papers.updated.take(codes)[ends[0]])
    return codes.take(ends), periods, is_old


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
    backward = int(np.count_nonzero(keep & (cited_period < citing_period)))
    # Sorting puts the pairs in order of partition, and is quicker than grouping them.
    pairs = (cited.astype(np.int64) << 32 | citing)[keep]
    if _are_dated(rows):
        order = np.argsort(pairs)
        table = pa.table({"pair": pairs[order], "period": citing_period[keep][order]})
    else:
        table = pa.table({"pair": np.sort(pairs)})
    with ScratchFile(scratch) as file:
        kept = file.add_table(table, np.searchsorted(table["pair"].to_numpy(), ids.starts << 32))
    return Filtered(kept, dropped, backward)


def _are_dated(citations: EncodedRows) -> bool:
    return all("created" in batch.columns for batch in citations.batches)


def _examples(ids: Dictionary, citing: NDArray, cited: NDArray, rows: NDArray) -> Iterator[str]:
    for row in rows:
        pair = (ids.written(end[row : row + 1])[0].as_py() for end in (citing, cited))
        yield " citing ".join(map(quote, pair))


def distinct_by_period(scratch: Folder, papers: Papers, kept: Partition) -> TableRef:
    """Store a partition's distinct citations as `citing` and `cited`, grouped by period."""
    table = kept.load(_PAIRS)
    if "period" in table.column_names:  # of repeats, the earliest counts
        table = table.sort_by([("pair", "ascending"), ("period", "ascending")])
        pairs, periods = columns_of(table, "pair", "period")
    else:
        pairs = np.sort(table["pair"].to_numpy())
        periods = papers.published.take(pairs.astype(np.int32))
    is_first = np.diff(pairs, prepend=-1) > 0
    pairs, numbers = pairs[is_first], np.searchsorted(papers.periods, periods[is_first])
    order, starts = group(numbers, len(papers.periods))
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
