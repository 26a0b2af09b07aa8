"""A slice's stored rows as the counts that a search reads."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from graphmp.scores import AnyCounts, ChunkedCounts, Counts, locate
from graphmp.search import Lazy
from pipeline.detect.ingest import StoredRows
from storage.results import SHADES, STEPS_PER_DOUBLING

CHUNK_ROWS = 2**20  # fixed, so that sums are rounded alike wherever the partitions end


def counts_of(
    rows: StoredRows, rate: float, is_large: bool, connectors: bool = True, people: bool = False
) -> AnyCounts:
    """`people` keeps the population, beside the expected counts that follow from it."""
    load = partial(_counts, rows, rate, connectors, people)
    if not is_large:
        return load(0, len(rows.codes))
    starts = range(0, len(rows.codes), CHUNK_ROWS)
    firsts = np.concatenate([rows.codes.load(range(at, at + 1)) for at in starts])
    loaders = [partial(load, at, at + CHUNK_ROWS) for at in starts]
    # A search goes through the chunks many times, so one that is alone stays in memory.
    return ChunkedCounts(loaders if loaders[1:] else [Lazy(loaders[0])], firsts, connectors)


def _counts(
    rows: StoredRows, rate: float, connectors: bool, people: bool, start: int, stop: int
) -> Counts:
    codes = rows.codes.load(range(start, stop))
    numbers = {role: column.load(range(start, stop)) for role, column in rows.numbers.items()}
    observed = numbers["observed"] if "observed" in numbers else np.zeros(len(codes))
    if "expected" not in numbers:
        numbers["expected"] = numbers.get("population", np.ones(len(codes))) * rate
    if not people:
        numbers.pop("population", None)
    return Counts(codes, observed, numbers["expected"], None, connectors).with_columns(numbers)


def rate_of(rows: StoredRows, is_large: bool) -> float:
    """What makes expected add up to the observed total, if the table does not give it."""
    if "expected" in rows.numbers:
        return 1.0
    chunks = counts_of(rows, 1.0, is_large).chunks()
    observed, shares = np.sum([(c.observed.sum(), c.expected.sum()) for c in chunks], axis=0)
    return float(observed / shares) if shares > 0 else 0.0


def totals_of(counts: AnyCounts, duration: int) -> list[float]:
    """Return the observed and the expected total of all nodes over the newest slices."""
    chunks = (chunk.summed(duration) for chunk in counts.chunks())
    totals = np.sum([(c.observed.sum(), c.expected.sum()) for c in chunks], axis=0)
    return [float(f"{total:.12g}") for total in totals]  # the last digits depend on the chunks


def places_of(rows: StoredRows, codes: NDArray) -> NDArray[np.int64]:
    """The row of each code, or -1."""
    places = np.full(len(codes), -1)
    low, high = codes.min(initial=2**31 - 1), codes.max(initial=0)
    for chunk, start, (first, last) in zip(
        rows.codes.chunks, rows.codes.starts, rows.ends, strict=False
    ):
        if first <= high and last >= low:
            at, known = locate(chunk.load(), codes)
            places[known] = start + at[known]
    return places


def labels_of(slices: Sequence[StoredRows], codes: NDArray) -> pa.Array:
    """From the first slice that has one."""
    found = []
    for rows in slices:
        assert rows.labels is not None
        places = places_of(rows, codes)
        own = pa.array(np.arange(len(codes)), mask=places < 0)
        found.append(rows.labels.take(places.clip(0)).take(own))
    return pc.coalesce(*found)


def shades_of(rows: Counts) -> str:
    """A character for each node of the map: see `storage.results.SHADES`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        steps = np.rint(STEPS_PER_DOUBLING * np.log2(rows.observed / rows.expected))
    places = (steps + len(SHADES) // 2).clip(0, len(SHADES) - 1).tolist()
    return "".join(" " if math.isnan(place) else SHADES[int(place)] for place in places)
