"""The dictionary of a run: all its ids in ascending order.

An id's *code* is its position there, so codes sort as ids do. Rows are partitioned by ranges of
codes, which are chosen so that each has about as many rows of the input.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pipeline.reading.chunked import ChunkedColumn
from storage.tables import KeyType


@dataclass(frozen=True)
class Dictionary:
    """The stored ids, by code."""

    ids: ChunkedColumn  # in the type that they are compared in
    id_type: KeyType
    starts: NDArray[np.int64]  # the first code of each partition, and then the number of codes

    def __len__(self) -> int:
        return int(self.starts[-1])

    @property
    def partition_count(self) -> int:
        return len(self.starts) - 1

    def ranges(self) -> list[range]:
        """Return the codes of each partition."""
        return [range(*ends) for ends in pairwise(self.starts.tolist())]

    def partition_of(self, codes: NDArray) -> NDArray:
        return np.searchsorted(self.starts[1:-1], codes, "right")

    def written(self, codes: NDArray) -> pa.Array:
        """Return ids as the user wrote them."""
        return self.id_type.restore(self.ids.take(codes))
