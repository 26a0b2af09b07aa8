"""A joined Parquet file, as three independent readers see it."""

import duckdb
import numpy as np
import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from storage.formats import join_parquet, parquet_bytes


@pytest.mark.parametrize("sizes", [[0], [5], [300_000, 1, 70], [3] * 40])
def test_joined_files_hold_all_rows_in_order(tmp_path, sizes):
    rows = np.arange(sum(sizes))
    text = pa.array([f"é{row}" if row % 5 else None for row in rows], pa.large_string())
    table = pa.table({"row": rows, "year": rows // 100, "text": text}, metadata={"made": "here"})
    pieces = [
        table.slice(stop - size, size) for size, stop in zip(sizes, np.cumsum(sizes), strict=True)
    ]
    with (path := tmp_path / "joined.parquet").open("wb") as file:
        join_parquet((memoryview(parquet_bytes(p, ["year"])).cast("B") for p in pieces), file)
    assert pq.read_table(path).equals(table, check_metadata=True)
    assert pq.read_metadata(path).num_rows == len(table)
    assert polars.read_parquet(path).to_dict(as_series=False) == table.to_pydict()
    # A filter reads the statistics of each row group.
    found = duckdb.execute("SELECT row FROM read_parquet(?) WHERE row >= 4", [str(path)]).fetchall()
    assert [row for (row,) in found] == rows[4:].tolist()
