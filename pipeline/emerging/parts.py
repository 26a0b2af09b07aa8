"""A period's citations, and the parts of them that one task searches."""

from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa
from numpy.typing import NDArray

from pipeline.citations import Papers
from pipeline.reading import ChunkedArray, Partition
from pipeline.runtime import show_bytes, worker_memory_for
from storage.errors import InputError
from storage.output import ArrayRef, TableRef

# A part is meant to have the first number of citations, and is cut again above the second. That
# fits a worker of 1 GB, and holds many topics. They never depend on the workers, or results would.
USUAL_CITATIONS, MOST_CITATIONS = 1_000_000, 2_000_000
# Upper bounds of what benchmarks.large_areas has measured.
BYTES_PER_CITATION, BYTES_PER_ID = 180, 16


class Division(NamedTuple):
    """How a period's papers are divided among its parts."""

    labels: ArrayRef  # each paper's part, by code
    references: ArrayRef  # the length of each paper's reference list, by code
    citing_papers: NDArray  # how many each part has in each period


@dataclass(frozen=True)
class Part:
    """All citations of some papers, and how the period was divided to give them."""

    citations: Partition  # as `with_periods` gives them
    division: Division
    number: int


def with_periods(citations: TableRef) -> pa.Table:
    """Load `citing` and `cited`, and add in `period` the number of each citation's group."""
    return citations.load().append_column("period", [citations.group_numbers()])


@dataclass(frozen=True)
class Period:
    """A period to search, with the citations of each of `periods`, which end with it."""

    papers: Papers
    id_hashes: ChunkedArray
    periods: list[int]
    partitions: list[TableRef]  # as in `StoredLiterature.citations`
    worker_memory: int

    @property
    def citations(self) -> int:
        return sum(map(len, self.partitions))

    @property
    def is_large(self) -> bool:
        return self.citations > MOST_CITATIONS

    def bytes_for(self, citations: int) -> int:
        return BYTES_PER_CITATION * citations + BYTES_PER_ID * len(self.papers.dictionary)

    def check_fit(self) -> None:
        """Raise InputError unless a worker can search the largest part that there should be."""
        needed = worker_memory_for(self.bytes_for(min(self.citations, MOST_CITATIONS)))
        if needed > self.worker_memory:
            raise InputError(
                f"{self.papers.dated + self.papers.outside:,} papers with {self.citations:,} "
                f"citations need a worker with {show_bytes(needed)} of memory, and the limit here "
                f"is {show_bytes(self.worker_memory)}. Use fewer, larger workers, or raise "
                "--memory-limit."
            )
