"""After many nights of changes and kills, a folder holds what one clean run would give."""

import multiprocessing
import os
import signal

import numpy as np
import pytest

import pipeline
from benchmarks.literature import generate
from benchmarks.tables import compile_kernels
from storage.results import read_results
from tests.support.exports import json_lines
from tests.support.runs import sample, select, without_ids, write_tables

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
    assert without_ids(last.findings) == without_ids(clean.findings)
    assert (last.members, last.tables["links"]) == (clean.members, clean.tables["links"])
    assert files(paths[2]) == files(tmp_path / "one")
    assert kills >= 3


def test_many_nights_of_areas_with_late_changed_and_deleted_records(tmp_path):
    rng, made_up = np.random.default_rng(0), generate(0, years=7, yearly=40, topics=4, references=5)
    works = [
        {"pmid": n + 1, "year": int(year), "title": f"On subject{made_up.topic[n]}"}
        | {"references": (made_up.cited[made_up.citing == n] + 1).tolist()}
        for n, year in enumerate(made_up.year)
    ]
    is_there = (made_up.year < 2004) & (rng.random(len(works)) < 0.9)
    given, out, searched = (
        {"works": tmp_path / "in", "top": 2, "replicates": 9},
        tmp_path / "out",
        0,
    )
    for night in range(12):
        is_there |= (made_up.year == 2004 + night // 4) & (rng.random(len(works)) < 0.6)
        changed = int(rng.choice(np.flatnonzero(is_there & (made_up.year > 2000))))
        if night % 4 == 0:
            is_there[rng.choice(np.flatnonzero(~is_there & (made_up.year < 2004)))] = True
        elif night % 4 == 1:
            works[changed]["title"] = "A corrected title"
        elif night % 4 == 2:
            works[changed]["references"] = [*works[changed]["references"][1:], 10**6 + night]
        else:
            is_there[changed] = False
        for part in range(4):
            own = [work for work in works[part * 70 : part * 70 + 70] if is_there[work["pmid"] - 1]]
            if own:
                json_lines(tmp_path / "in" / f"{part}.jsonl", own)
        run = pipeline.areas(out=out, **given, **({"last": 2} if night % 3 == 1 else {}))
        searched += len(run.computed)
        if night % 3 == 2:
            clean = pipeline.areas(out=tmp_path / f"clean{night}", **given)
            tables = [
                (without_ids(r.findings), r.members, r.citers, r.tables["links"])
                for r in (run, clean)
            ]
            assert tables[0] == tables[1]
            assert files(out) == files(tmp_path / f"clean{night}")
    assert searched < 12 * 4
