"""The papers, indexed by code: the integer that dictionary encoding gives an id.

A code may also stand for an alias, or for an id that is only cited.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.literature.periods import UNDATED, Calendar
from pipeline.reading import ChunkedArray, ChunkedColumn, Dictionary, EncodedRows

# These values stand in place of a period in `Papers.published`.
NOT_LISTED = -1
LEFT_OUT = -2  # a work that its source has deleted, or marks as paratext


@dataclass(frozen=True)
class Papers:
    """The stored columns that have a value for each code, and totals over all papers."""

    dictionary: Dictionary  # the ids as results give them
    paper_of: ChunkedArray | None  # each id's paper, if some paper has several ids
    published: ChunkedArray  # a period, UNDATED, NOT_LISTED or LEFT_OUT
    stated: ChunkedArray  # for a work that is not listed, the period that references give
    updated: ChunkedArray
    texts: Mapping[str, ChunkedColumn]  # those of label, keywords, authors and venue that are known
    calendar: Calendar
    periods: list[int]  # those in which a paper was published, or a dated citation made
    sizes: list[int]  # the number of papers in each of those
    period_of: Callable[[NDArray], NDArray]  # maps dates such as 19990531 to periods
    undated: int
    incompleteness: str | None  # why the newest period seems incomplete, if it does
    outside: int = 0

    @property
    def dated(self) -> int:
        return sum(self.sizes)

    @property
    def labels(self) -> ChunkedColumn | None:
        return self.texts.get("label")

    def codes_of(self, ids: pa.Array) -> NDArray[np.int64]:
        """Return the code of the dated paper that each id names in results, or -1."""
        codes = np.full(len(ids), -1)
        for own in self.dictionary.ranges():
            known = self.dictionary.ids.load(own)
            is_wanted = pc.is_in(known, ids).to_numpy(zero_copy_only=False)
            rows = np.flatnonzero(is_wanted & (self.published.load(own) > UNDATED))
            found = pc.index_in(ids, known.take(rows))
            codes[np.flatnonzero(found.is_valid())] = own.start + rows[found.drop_null()]
        return codes

    def named_in(self, citations: EncodedRows) -> NDArray[np.int32]:
        """Return the paper's code for each distinct id cell in some citations.

        Where a cell holds several ids, one that names a listed paper is preferred.
        """
        codes, cells = citations.codes(), citations.cell_numbers()
        codes = codes if self.paper_of is None else self.paper_of.take(codes)
        if cells is None:
            return codes
        firsts = np.flatnonzero(np.diff(cells, prepend=-1))
        listed = np.where(self.published.take(codes) == NOT_LISTED, -1, codes)
        best = np.maximum.reduceat(listed, firsts)
        return np.where(best < 0, np.minimum.reduceat(codes, firsts), best)
