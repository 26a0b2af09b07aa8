"""A night on which nothing changed reads no table, and a change is never missed."""

import os
import re

import pyarrow.parquet as pq
import pytest

import pipeline
from tests.support.exports import icite, json_lines, openalex_works, scopus, web_of_science
from tests.support.inputs import graphmp
from tests.support.runs import command, run_json

UNCHANGED = "nothing has changed"


@pytest.mark.parametrize("command", ["detect", "citations", "areas"])
def test_only_the_same_bytes_and_options_are_unchanged(command, tmp_path):
    if command == "detect":
        (tmp_path / "e.csv").write_text("src,dst\na,b\nb,z\n")
        (path := tmp_path / "n.csv").write_text("node,observed\na,1\nb,3\nc,2\n")
        words, option = ["--edges", tmp_path / "e.csv", "--nodes", path], ["--k", "2"]
    else:
        path = icite(tmp_path)
        path.write_text(path.read_text() + "9,0,Bad year,,\n")
        words, option = ["--works", path], ["--outside", "keep"]

    def run(*more):
        result = graphmp(command, *words, "--out", tmp_path / "out", *more)
        warnings = re.findall("warning: .*", result.stderr)
        tables = [pq.read_table(file) for file in sorted((tmp_path / "out").glob("*.parquet"))]
        if command == "areas":  # so few papers have no area, so only the stamp tells
            tables.append(run_json(tmp_path / "out")["results_id"])
        assert (UNCHANGED in result.stderr) != ("stage: read" in result.stderr)
        return UNCHANGED in result.stderr, warnings, tables

    _, warnings, tables = run()
    path.write_bytes(path.read_bytes())
    assert run() == (True, warnings, tables)
    assert warnings
    assert run("--force") == (False, warnings, tables)

    before = path.stat()
    path.write_text(path.read_text().replace("b,3", "b,7").replace("1 3", "2 3"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    is_unchanged, _, changed = run()
    assert (is_unchanged, changed == tables, path.stat().st_size) == (False, False, before.st_size)
    assert not run(*option)[0]
    min((tmp_path / "out").glob("*.parquet")).unlink()
    assert not run(*option)[0]


def test_last_runs_the_newest_slices_and_keeps_the_others(paths, tmp_path):
    whole = pipeline.run(*paths, k=2)
    (tmp_path / "job.toml").write_text("slice = 2000")
    run = pipeline.run(*paths, k=5, last=2, config=tmp_path / "job.toml")
    assert (run.computed, run.record["kept_slices"]) == ([2001, 2002], [2000])
    assert run.findings[:1] == whole.findings[:1]
    assert pipeline.run(*paths, k=5, last=9).computed == [2000]


def test_only_the_files_whose_bytes_changed_are_parsed_again(tmp_path):
    works, kept = openalex_works(), tmp_path / "out" / "_parsed"
    files = [json_lines(tmp_path / "in" / f"{n}.jsonl", works[n : n + 2]) for n in (0, 2)]
    files[0].write_text(files[0].read_text() + "a bad line\n")

    def night(*more):
        """The files that were parsed and reused, once the tables equal a clean run's."""
        words = ["citations", "--works", tmp_path / "in", "--out"]
        said = graphmp(*words, tmp_path / "out", *more).stderr
        clean = graphmp(*words, tmp_path / "clean", "--force").stderr
        assert re.findall("warning: .*", said) == re.findall("warning: .*", clean) != []
        for name in ("edges.parquet", "nodes.parquet"):
            assert pq.read_table(tmp_path / "out" / name) == pq.read_table(
                tmp_path / "clean" / name
            )
        assert sorted(os.listdir(kept)) == sorted(os.listdir(tmp_path / "clean" / "_parsed"))
        return re.findall(r"files: (\d) parsed, (\d) unchanged", said)

    assert night() == []
    files.append(json_lines(tmp_path / "in" / "4.jsonl", works[4:]))
    files[0].write_bytes(files[0].read_bytes())
    assert night() == [("1", "2")]
    before = files[1].stat()
    files[1].write_text(files[1].read_text().replace("tude", "tale"))
    os.utime(files[1], ns=(before.st_atime_ns, before.st_mtime_ns))
    assert night() == [("1", "2")]
    files[2].unlink()
    assert night() == [("0", "2")]
    assert night("--force") == []
    for number, damaged in enumerate(sorted(kept.iterdir())):
        damaged.write_bytes(damaged.read_bytes()[:-9])
        json_lines(tmp_path / "in" / "more.jsonl", [works[5] | {"display_name": str(number)}])
        assert night() != [("1", "2")]


@pytest.mark.slow
@pytest.mark.parametrize("export", [web_of_science, scopus, icite])
def test_another_process_reuses_what_was_parsed(export, tmp_path):
    words = [
        "citations",
        "--works",
        export(tmp_path / "in"),
        "--out",
        tmp_path / "out",
        "--baseline",
    ]
    assert command(*words, "mean").returncode == 0
    assert "files: 0 parsed" in command(*words, "history").stderr
