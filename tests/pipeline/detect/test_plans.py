"""The shape of the plans: lazy, chunked, bounded, and without effect on the results."""

import inspect
import pickle
import re
import sys
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import pipeline
from graphmp.scores.parts import assign_parts
from pipeline.detect import parts
from pipeline.runtime import memory
from pipeline.runtime.embedded import Embedded
from storage.output.scratch import ArrayRef
from tests.support.runs import (
    STATISTICS,
    assert_valid,
    run_json,
    sample,
    shrink_tasks,
    write_tables,
)


def scattered(role=None, n=600, slices=3):
    """About 40 components, with ids in no order."""
    rng = np.random.default_rng(0)
    src = rng.integers(n, size=3 * n)
    dst = src // 15 * 15 + rng.integers(15, size=3 * n)
    ids = rng.permutation(n) * 1000
    edges = {"src": ids[src], "dst": ids[dst]}
    if role:
        edges[role] = rng.integers(2000, 2000 + slices, size=3 * n)
    nodes = sample(slices, n)[1]
    return edges, nodes | {"node": ids[nodes["node"]]}


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(parts, "assign_parts", partial(assign_parts, capacity=40))


def use_small_chunks(monkeypatch):
    monkeypatch.setattr("storage.formats.parquet.BATCH_ROWS", 50)
    shrink_tasks(monkeypatch, 100)
    monkeypatch.setattr("pipeline.reading.chunked.CHUNK_BYTES", 1000)
    monkeypatch.setattr("pipeline.detect.parts.GROUP_ROWS", 1)


@pytest.fixture
def submitted(monkeypatch):
    """Every task that a run hands to Dask, by key."""
    tasks = {}
    real = Embedded._run

    def recording(self, wanted, receive):
        for task in wanted:
            tasks.update(task.dask)
        real(self, wanted, receive)

    monkeypatch.setattr(Embedded, "_run", recording)
    return tasks


def kinds(tasks):
    return Counter(key.partition("-")[0] for key in tasks)


@pytest.mark.usefixtures("small_parts")
@pytest.mark.parametrize("role", [None, "slice", "since"])
def test_chunks_and_groups_give_the_results_of_one_task(tmp_path, monkeypatch, submitted, role):
    edges, nodes = scattered(role)
    paths = write_tables(tmp_path, edges, nodes)
    options = {"k": 10, "g": 3, "workers": 1, "force": True}
    whole = pipeline.run(*paths, **options)
    details = run_json(paths[2])["slice_details"]
    assert_valid(whole, edges, nodes, k=10, g=3)
    assert kinds(submitted)["build_block"] == 1

    use_small_chunks(monkeypatch)
    chunked = pipeline.run(*paths, **options)
    assert kinds(submitted)["build_block"] > 10
    assert (chunked.findings, chunked.members) == (whole.findings, whole.members)
    assert run_json(paths[2])["slice_details"] == details


@pytest.mark.usefixtures("small_parts")
def test_no_task_loads_the_edge_table_and_the_client_loads_none_of_it(tmp_path, monkeypatch):
    edges, nodes = scattered(n=300)
    edges = {name: np.tile(column, 4) for name, column in edges.items()}
    use_small_chunks(monkeypatch)
    loaded, real = Counter(), ArrayRef.load

    def counting(self):
        assert threading.current_thread() is not threading.main_thread()
        if self.shape[1:] == (2,):
            frames = inspect.stack(0)
            loaded[next(f.frame for f in frames if f.function == "execute_task")] += len(self)
        return real(self)

    monkeypatch.setattr(ArrayRef, "load", counting)
    pipeline.run(*write_tables(tmp_path, edges, nodes), k=5)
    assert 0 < max(loaded.values()) < len(edges["src"]) / 3


@pytest.mark.usefixtures("small_parts")
def test_a_search_that_is_spread_over_parts_finds_the_same(tmp_path, submitted):
    paths = write_tables(tmp_path, *scattered(slices=1))
    options = {"k": 20, "g": 3, "top": 2, "statistic": STATISTICS, "force": True}
    fused = pipeline.run(*paths, workers=1, **options)
    assert kinds(submitted)["find"] == 3
    submitted.clear()
    spread = pipeline.run(*paths, workers=4, **options)
    assert len(submitted) > 40
    assert (spread.findings, spread.members) == (fused.findings, fused.members)


def test_a_time_for_each_edge_does_not_reach_the_client(tmp_path, monkeypatch):
    edges, nodes = sample(slices=2, n=20_000)
    edges["since"] = 2001 - np.arange(len(edges["src"]))
    sizes, real = [], Embedded.compute

    def measuring(self, *arguments):
        results = real(self, *arguments)
        sizes.append(len(pickle.dumps(results)))
        return results

    monkeypatch.setattr(Embedded, "compute", measuring)
    pipeline.run(*write_tables(tmp_path, edges, nodes), k=5)
    assert max(sizes) < 10_000
    earlier, later = (entry["edges"] for entry in run_json(tmp_path / "out")["slice_details"])
    assert later == earlier + 1


def test_many_slices_make_few_small_tasks(tmp_path, submitted):
    edges, nodes = scattered("slice", n=45, slices=200)
    run = pipeline.run(*write_tables(tmp_path, edges, nodes), k=2, effort=1, workers=1)
    assert len(run.computed) == 200
    assert len(submitted) < 75
    assert max(len(pickle.dumps(task)) for task in submitted.values()) < 100_000


@pytest.mark.usefixtures("small_parts")
def test_planning_computes_nothing(tmp_path, monkeypatch):
    """The client only builds tasks: it runs no kernel, and reads and writes no scratch."""
    seen = set()

    def watch(frame, event, _):
        if event == "call":
            seen.add(f"{frame.f_globals.get('__name__')}.{frame.f_code.co_qualname}")

    paths = write_tables(tmp_path, *scattered(slices=1))
    pipeline.run(*paths, k=1)  # so that imports are done
    sys.setprofile(watch)
    try:
        pipeline.run(*paths, k=5, g=2, top=2, replicates=3, size="calibrated", workers=2)
        use_small_chunks(monkeypatch)
        pipeline.run(*paths, k=5, workers=1)
    finally:
        sys.setprofile(None)
    assert {"graphmp.search.across_parts.best_set", "pipeline.runtime.tasks.pack"} <= seen
    work = r"kernels\.(?!jit)|scratch\.(ScratchFile|\w+\.load)|read_fragment|Lazy.__call__"
    assert not [name for name in seen if re.search(work, name)]


def test_replicates_are_shared_among_tasks(paths, submitted):
    pipeline.run(*paths, k=8, replicates=49, slice=2000, workers=2)
    assert 16 < kinds(submitted)["replicates"] < 49


def test_threads_wait_for_memory_but_one_always_runs():
    inside, peaks = [], []
    pair = threading.Barrier(2, timeout=60)

    def hold(size):
        with memory.reserve(size, budget=100):
            inside.append(size)
            if size < 100:
                pair.wait()
            peaks.append(sum(inside))
            inside.remove(size)

    with ThreadPoolExecutor(5) as pool:
        list(pool.map(hold, [40, 40, 40, 40, 500]))
    assert max(peaks) == 500
    assert max(set(peaks) - {500}) == 80
