"""A slice's stored rows as the counts that a search reads."""

from functools import partial

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from graphmp.scores import AnyCounts, ChunkedCounts, Counts, locate
from pipeline.detect.ingest import StoredRows

CHUNK_ROWS = 2**20  # fixed, so that sums are rounded alike wherever the shards end


def counts_of(rows: StoredRows, rate: float, connectors: bool, is_large: bool) -> AnyCounts:
    if not is_large:
        return _counts(rows, rate, connectors, 0, len(rows.codes))
    starts = range(0, len(rows.codes), CHUNK_ROWS)
    loaders = [partial(_counts, rows, rate, connectors, at, at + CHUNK_ROWS) for at in starts]
    firsts = np.concatenate([rows.codes.rows(at, at + 1).load() for at in starts])
    return ChunkedCounts(loaders, firsts, connectors)


def _counts(rows: StoredRows, rate: float, connectors: bool, start: int, stop: int) -> Counts:
    codes = rows.codes.rows(start, stop).load()
    numbers = {role: column.rows(start, stop).load() for role, column in rows.numbers.items()}
    observed = numbers["observed"] if "observed" in numbers else np.zeros(len(codes))
    if "expected" not in numbers:
        numbers["expected"] = numbers.get("population", np.ones(len(codes))) * rate
    return Counts(codes, observed, numbers["expected"], numbers.get("value"), connectors)


def rate_of(rows: StoredRows, is_large: bool) -> float:
    """What makes expected add up to the observed total, if the table does not give it."""
    if "expected" in rows.numbers:
        return 1.0
    chunks = counts_of(rows, 1.0, True, is_large).chunks()
    observed, shares = np.sum([(c.observed.sum(), c.expected.sum()) for c in chunks], axis=0)
    return float(observed / shares) if shares > 0 else 0.0


def places_of(rows: StoredRows, codes: NDArray) -> NDArray[np.int64]:
    """The row of each code, or -1."""
    places = np.full(len(codes), -1)
    low, high = codes.min(initial=2**31 - 1), codes.max(initial=0)
    for link, start, (first, last) in zip(
        rows.codes.links, rows.codes.starts, rows.ends, strict=False
    ):
        if first <= high and last >= low:
            at, known = locate(link.load(), codes)
            places[known] = start + at[known]
    return places


def labels_of(rows: StoredRows, codes: NDArray) -> pa.Array:
    assert rows.labels is not None
    places = places_of(rows, codes)
    return rows.labels.take(places.clip(0)).take(pa.array(np.arange(len(codes)), mask=places < 0))
