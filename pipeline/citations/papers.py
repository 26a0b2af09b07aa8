"""The papers by code, in shards. A code may also be of an alias, or of an id that is only cited."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.citations.periods import UNDATED, Calendar
from pipeline.reading import Bundle, Chain, ColumnChain, Vocabulary

# In place of a period:
NOT_LISTED = -1
LEFT_OUT = -2  # a work that its source has deleted, or marks as paratext


@dataclass(frozen=True)
class Papers:
    vocabulary: Vocabulary  # the ids as results give them
    paper_of: Chain | None  # each id's paper, if some paper has several
    published: Chain  # a period, UNDATED, NOT_LISTED or LEFT_OUT
    stated: Chain  # for a work that is not listed, the period that references give, or UNDATED
    updated: Chain
    texts: Mapping[str, ColumnChain]  # those of label, keywords, authors and venue that are known
    calendar: Calendar
    periods: list[int]  # those in which a paper was published
    dated: int
    undated: int
    incompleteness: str | None  # of the newest period
    outside: int = 0

    @property
    def labels(self) -> ColumnChain | None:
        return self.texts.get("label")

    def codes_of(self, ids: pa.Array) -> NDArray[np.int64]:
        """Return the code of the dated paper that each id names in results, or -1."""
        codes, vocabulary = np.full(len(ids), -1), self.vocabulary
        for shard, first in enumerate(vocabulary.starts[:-1]):
            known = vocabulary.shard(shard)
            is_wanted = pc.is_in(known, ids).to_numpy(zero_copy_only=False)
            rows = np.flatnonzero(is_wanted & (self.published.links[shard].load() > UNDATED))
            found = pc.index_in(ids, known.take(rows))
            codes[np.flatnonzero(found.is_valid())] = first + rows[found.drop_null()]
        return codes

    def named_in(self, bundle: Bundle) -> NDArray[np.int32]:
        """The code of each distinct cell of some citations: a paper's, if any id names one."""
        codes = bundle.codes()[0]
        codes = codes if self.paper_of is None else self.paper_of.take(codes)
        if bundle.owners is None:
            return codes
        cells = np.flatnonzero(np.diff(bundle.owners.load(), prepend=-1))
        listed = np.where(self.published.take(codes) == NOT_LISTED, -1, codes)
        best = np.maximum.reduceat(listed, cells)
        return np.where(best < 0, np.minimum.reduceat(codes, cells), best)
