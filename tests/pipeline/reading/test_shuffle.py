"""The shuffle against a plain sort, and how the reads of whole jobs grow with their input."""

import numpy as np
import pyarrow as pa
import pytest

import pipeline
from benchmarks.nights_inputs import literature
from pipeline.emerging import shards
from pipeline.options import Resources
from pipeline.progress import Progress
from pipeline.reading import ChunkedArray, ChunkedColumn, partitioned, rechunk, shuffle
from pipeline.runtime.embedded import open_embedded
from storage.files import open_folder
from storage.output import ScratchFile, scratch
from tests.support.inputs import graphmp
from tests.support.runs import shrink_tasks


@pytest.fixture
def executor():
    with open_embedded(Resources(workers=2), Progress()) as embedded:
        yield embedded


@pytest.fixture
def reads(monkeypatch):
    """The size of every read of scratch."""
    sizes, fetch = [], scratch._fetch
    monkeypatch.setattr(scratch, "_fetch", lambda *given: sizes.append(given[3]) or fetch(*given))
    return sizes


@pytest.mark.parametrize(("tasks", "count"), [(1, 1), (3, 5), (40, 37), (300, 60), (20, 400)])
@pytest.mark.parametrize("is_skewed", [False, True])
def test_a_partition_gets_its_rows_in_their_order(tmp_path, executor, tasks, count, is_skewed):
    rng, folder = np.random.default_rng(tasks), open_folder(tmp_path)
    sizes = rng.integers(3 * count, size=tasks)
    numbers = (rng.random(sizes.sum()) ** (4 if is_skewed else 1) * (count + 1)).astype(int)
    stored = []
    for rows in np.split(np.arange(len(numbers)), np.cumsum(sizes)[:-1]):
        # Files of one table may differ in their optional columns.
        more = {"text": rows.astype(str)} if len(rows) % 2 else {}
        stored.append(partitioned(folder, pa.table({"row": rows} | more), numbers[rows], count))
    for number, partition in enumerate(shuffle(executor, folder, stored, count)):
        rows = partition.load().to_pylist()
        assert [row["row"] for row in rows] == np.flatnonzero(numbers == number).tolist()
        assert all(row.get("text") in (None, str(row["row"])) for row in rows)
        assert len(partition) == len(rows)


def test_a_shuffle_of_no_tables_has_empty_partitions(tmp_path, executor):
    schema = pa.schema({"row": pa.int32()})
    partitions = shuffle(executor, open_folder(tmp_path), [], 2)
    assert [each.load(schema) for each in partitions] == [schema.empty_table()] * 2


@pytest.mark.parametrize("chunk_bytes", [1, 3000, 10**6])
def test_chunks_of_any_size_give_the_same_values(tmp_path, executor, monkeypatch, chunk_bytes):
    monkeypatch.setattr("pipeline.reading.chunked.CHUNK_BYTES", chunk_bytes)
    rng, folder, values = np.random.default_rng(0), open_folder(tmp_path), np.arange(1000) * 3
    chunks = np.split(values, [0, 10, 10, 400, 401, 900, 1000])
    with ScratchFile(folder) as file:
        array = ChunkedArray([file.add_array(chunk) for chunk in chunks])
        column = ChunkedColumn([file.add_table(pa.table({"v": chunk})) for chunk in chunks])
    for stored in (rechunk(executor, folder, each) for each in (array, column)):
        for rows in (rng.integers(1000, size=size) for size in (0, 1, 2, 500)):
            assert stored.take(rows).tolist() == values[rows].tolist()
        for start, stop in ((0, 1000), (10, 10), (399, 402), (1000, 1000)):
            assert stored.load(range(start, stop)).tolist() == values[start:stop].tolist()


@pytest.mark.slow
@pytest.mark.parametrize("partitions", [2, 8])
def test_ten_times_the_input_costs_at_most_thirty_times_the_reads(
    tmp_path, monkeypatch, reads, partitions
):
    """Both sizes are small, so the tasks, the row groups and the parts are made small too."""
    shrink_tasks(monkeypatch, 2000)
    for name in ("formats.parquet.BATCH_ROWS", "formats.parquet.FRAGMENT_ROWS"):
        monkeypatch.setattr(f"storage.{name}", 1000)
    monkeypatch.setattr("pipeline.literature.slices.GROUP_ROWS", 1000)
    monkeypatch.setattr(shards, "USUAL_CITATIONS", 1000)
    monkeypatch.setattr(shards, "MOST_CITATIONS", 1500)

    def count(papers):
        (folder := tmp_path / str(papers)).mkdir()
        literature(folder, papers, references=10, years=5)
        given = folder / "citations.parquet", folder / "papers.parquet"
        made = folder / "edges.parquet", folder / "nodes.parquet"
        counts = []
        for job in (
            lambda: graphmp(
                "citations", "--citations", given[0], "--papers", given[1], "--out", folder
            ),
            lambda: pipeline.run(*made, folder / "found", k=5),
            lambda: pipeline.areas(*given, folder / "areas", last=1, replicates=0),
        ):
            reads.clear()
            job()
            counts.append(len(reads))
        return np.array(counts)

    growth = count(1200 * partitions) / count(120 * partitions)
    assert (growth > 5).all()
    assert (growth <= 30).all()
