"""All ids in ascending order. A node's code is its position there, so codes sort as ids do.

They are kept in shards: ranges of ids that have about as many rows of the input each.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pipeline.reading.chains import ColumnChain
from storage.tables import KeyType


@dataclass(frozen=True)
class Vocabulary:
    stored: ColumnChain  # a link for each shard, in the compared type
    id_type: KeyType

    def __len__(self) -> int:
        return int(self.starts[-1])

    @property
    def starts(self) -> NDArray[np.int64]:
        """The first code of each shard, and then the number of codes."""
        return self.stored.starts

    @property
    def shard_count(self) -> int:
        return len(self.stored.links)

    def shard(self, number: int) -> pa.Array:
        return self.stored.link(number)

    def shards_of(self, codes: NDArray) -> NDArray:
        return np.searchsorted(self.starts[1:-1], codes, "right")

    def take(self, codes: NDArray) -> pa.Array:
        return self.stored.take(codes)

    def written(self, codes: NDArray) -> pa.Array:
        """Ids as the user wrote them."""
        return self.id_type.restore(self.take(codes))


def by_shard(dealt: Sequence[Any], vocabulary: Vocabulary) -> list[list[Any]]:
    """For each shard, its share of what several tasks have dealt."""
    return [[some[shard] for some in dealt] for shard in range(vocabulary.shard_count)]
