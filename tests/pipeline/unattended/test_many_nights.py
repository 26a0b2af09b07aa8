"""After many nights of changes and kills, a folder holds what one clean run would give."""

import multiprocessing
import os
import signal

import numpy as np
import pytest

import pipeline
from graphmp.warmup import compile_kernels
from storage.results import read_results
from tests.support.runs import sample, select, write_tables

pytestmark = pytest.mark.slow


def killed_run(paths, options, syncs):
    """A real SIGKILL, at one of the run's writes."""

    def fsync(descriptor, left=iter(range(syncs))):  # noqa: B008
        if next(left, None) is None:
            os.kill(os.getpid(), signal.SIGKILL)

    os.fsync = fsync
    pipeline.run(*paths, **options)


def files(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*"))


@pytest.mark.parametrize("seed", [0])
def test_many_nights(seed, tmp_path):
    compile_kernels()
    rng, kills = np.random.default_rng(seed), 0
    edges, nodes = sample(slices=12, n=60)
    edges["since"] = rng.integers(1995, 2010, len(edges["src"]))
    present, options = {2003, 2004}, {"k": 5}
    paths = write_tables(tmp_path, edges, select(nodes, np.isin(nodes["slice"], list(present))))
    pipeline.run(*paths, **options)
    for night in range(30):
        present = (present ^ {int(rng.integers(2000, 2012))}) or present
        nodes["observed"][rng.integers(len(nodes["observed"]), size=2)] += 3
        edges["dst"][rng.integers(len(edges["dst"]))] = rng.integers(60) * (night % 3 == 0)
        if night % 7 == 6:
            options = {"k": int(rng.integers(2, 9)), "g": int(rng.integers(1, 3))}
        write_tables(tmp_path, edges, select(nodes, np.isin(nodes["slice"], list(present))))
        tonight = options | ({"slice": max(present)} if rng.random() < 0.3 else {})
        if night % 6 == 2:
            arguments = paths, tonight, int(rng.integers(12))
            process = multiprocessing.get_context("spawn").Process(
                target=killed_run, args=arguments
            )
            process.start()
            process.join()
            kills += process.exitcode == -signal.SIGKILL
        else:
            pipeline.run(*paths, **tonight)
        assert len(read_results(paths[2]).findings)
    last, clean = (pipeline.run(*paths[:2], out, **options) for out in (paths[2], tmp_path / "one"))
    assert (last.findings, last.members) == (clean.findings, clean.members)
    assert files(paths[2]) == files(tmp_path / "one")
    assert kills >= 3
