"""Any Arrow type in any role is read or refused, and far times keep their meaning."""

from datetime import datetime

import pyarrow as pa
import pytest

import pipeline
from tests.support.inputs import parquet, with_column
from tests.support.runs import write_tables

SMALL_DECIMALS = [getattr(pa, n)(7, 1) for n in ("decimal32", "decimal64") if hasattr(pa, n)]
CONVERSIONS = [
    *(lambda v, t=t: v.cast(pa.string()).cast(t) for t in (*SMALL_DECIMALS, pa.decimal256(50, 1))),
    lambda v: v.cast(pa.float32()).cast(pa.float16()),
    lambda v: v.cast(pa.string()).cast(pa.string_view()),
    lambda v: v.cast(pa.string()).cast(pa.json_()),
]
OTHERS = [
    lambda v: v.cast(pa.duration("s")),
    lambda v: v.cast(pa.time64("us")),
    lambda v: v.cast(pa.bool_()),
    lambda v: pa.array([{"a": 1}] * len(v)),
    lambda v: pa.array([[1]] * len(v)),
    lambda v: pa.array([b"\xff\xfe"] * len(v), pa.binary(2)),
    lambda v: pa.nulls(len(v)),
]


def converted(clean, name, convert, folder):
    items = with_column(clean.items, name, convert(clean.items[name].combine_chunks()))
    return clean.write(folder)[0], parquet(folder / "converted.parquet", items)


@pytest.mark.parametrize("convert", CONVERSIONS, ids=range(len(CONVERSIONS)))
def test_rare_types_of_numbers(convert, clean, clean_results, tmp_path):
    for name in clean.items.column_names[:3]:
        if name != "title":
            clean.run(*converted(clean, name, convert, tmp_path), tmp_path / "out")
            assert clean.results(tmp_path / "out")[1]["observed"] == clean_results[1]["observed"]


@pytest.mark.parametrize("convert", OTHERS, ids=range(len(OTHERS)))
def test_other_types_of_keys_are_refused(convert, clean, tmp_path):
    for name in clean.items.column_names[:2]:
        paths = converted(clean, name, convert, tmp_path)
        assert "converted.parquet" in clean.run(*paths, tmp_path / "out", status=2).stderr


@pytest.mark.parametrize("form", ["int96", "us", "date", "text"])
def test_an_edge_since_the_year_9999_is_in_no_slice(form, tmp_path):
    since = pa.array([datetime(2020, 1, 1), datetime(9999, 12, 31)], pa.timestamp("us"))
    since = {"date": since.cast(pa.date32()), "text": since.cast(pa.string())}.get(form, since)
    slices = pa.array([datetime(2024, 1, 1)] * 3, pa.timestamp("ns"))
    nodes = {"slice": slices, "node": [0, 1, 2], "observed": [9, 9, 9], "expected": [1, 1, 1]}
    paths = write_tables(tmp_path, {"src": []}, nodes)
    edges = {"src": [0, 1], "dst": [1, 2], "since": since}
    parquet(paths[0], edges, use_deprecated_int96_timestamps=form == "int96", store_schema=False)
    run = pipeline.run(*paths, statistic="ebp")
    assert sorted(run.members["node"].to_pylist()) == [0, 1]
    assert run.findings["slice"].combine_chunks() == slices[:1]
