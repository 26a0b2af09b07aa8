"""The command line, mostly as a real process: what it prints, and how it ends."""

import os
import pty
import re
import resource
import signal
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest
from typer.testing import CliRunner

import pipeline
from pipeline.cli.app import app
from storage.results import read_results
from tests.support.inputs import graphmp
from tests.support.runs import (
    GRAPHMP,
    RESULT_FILES,
    checkpoints,
    command,
    environment,
    flags,
    path_edges,
    result_bytes,
    sample,
    tables,
    wait_until,
    write_tables,
)

HOSTILE = "[red]x[/]\x1b[2J\n:smile:"


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def imported(stderr):
    return set(re.findall(r"^import time:.*\| +(\w+)$", stderr, re.MULTILINE))


@pytest.mark.parametrize("arguments", [["--help"], ["detect", "--help"], ["areas", "--help"]])
def test_help_loads_nothing_heavy(arguments):
    result = command(*arguments, env=environment(PYTHONPROFILEIMPORTTIME=1))
    assert result.returncode == 0
    assert "Usage" in result.stdout
    assert "typer" in imported(result.stderr)
    assert not imported(result.stderr) & {"numba", "dask", "distributed", "pyarrow", "numpy"}


@pytest.mark.slow
def test_an_embedded_run_logs_plain_lines_and_opens_no_socket(paths):
    script = (
        "import sys\n"
        "def deny(event, _):\n"
        "    assert event not in ('socket.bind', 'socket.connect'), event\n"
        "sys.addaudithook(deny)\n"
        "from pipeline.cli.app import app\n"
        "app(standalone_mode=False)\n"
        "assert 'distributed' not in sys.modules\n"
    )
    result = command("-c", script, *flags(*paths, "--k", 8), program=sys.executable)
    assert result.returncode == 0, result.stderr
    assert all(re.fullmatch(r"[\d-]{10} [\d:]{8} [ -~]+", x) for x in result.stderr.splitlines())
    assert "3 of 3 slices done" in result.stderr
    header, _, *rows, last, _, _ = result.stdout.splitlines()
    assert header.split()[:5] == ["slice", "statistic", "score", "upper_bound", "size"]
    findings = tables(paths[2])[0].to_pylist()
    assert [row.split()[:3] for row in rows[:3]] == [
        [str(row["slice"]), "kulldorff", f"{row['score']:.2f}"] for row in findings
    ]
    assert "3 computed, 0 reused" in last


@pytest.mark.slow
def test_a_terminal_gets_a_bar_and_users_text_stays_text(tmp_path):
    nodes = {"slice": [HOSTILE] * 2, "node": [0, 1], "observed": [9, 1]}
    paths = write_tables(tmp_path, path_edges(range(3)), nodes)
    screen, terminal = pty.openpty()
    env = environment(TERM="xterm", COLUMNS=150)
    with subprocess.Popen(
        [GRAPHMP, *flags(*paths)], stdout=terminal, stderr=terminal, env=env
    ) as run:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # how Linux says that the other end has closed
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    assert run.returncode == 0
    assert "━" in shown.decode()
    assert shown.count(rb"[red]x[/]\x1b[2J\n:smile:") == 2  # in the warning and in the table
    assert b"\x1b[2J" not in shown


def test_the_table_shows_ranks_p_values_and_the_size_rule(paths, tmp_path):
    config = tmp_path / "job.toml"
    config.write_text(f"edges = '{paths[0]}'\nnodes = '{paths[1]}'\nk = 8\ntop = 5\nslice = 2000\n")
    options = ["--top", 2, "--replicates", 9, "--size", "calibrated", "--null", "permutation"]
    result = invoke("detect", "--config", config, "--out", paths[2], *options)
    assert result.exit_code == 0, result.output
    header, _, first = (line.split() for line in result.stdout.splitlines()[:3])
    assert dict(zip(header, first, strict=True)).items() >= {("rank", "1"), ("p_value", "0.1")}
    assert "calibrated, with k = 8" in result.stdout
    assert "9 replicates of the permutation null" in result.stdout
    assert read_results(paths[2]).run["options"]["top"] == 2


def test_a_long_table_shows_the_highest_scores(paths, monkeypatch):
    monkeypatch.setattr("pipeline.cli.summary.MOST_ROWS", 1)
    lines = invoke(*flags(*paths, "--k", 8)).stdout.splitlines()
    assert f"{max(tables(paths[2])[0]['score'].to_pylist()):.2f}" in lines[2]
    assert "of 3 findings" in lines[3]


def test_the_strongest_finding_is_the_one_of_least_p_value(tmp_path):
    observed = np.ones((2, 40))
    observed[0, 5], observed[1, 10:14] = 90, 12  # a shuffle keeps the first, and breaks the second
    nodes = {"slice": np.repeat([1, 2], 40), "node": [*range(40)] * 2, "observed": observed.ravel()}
    paths = write_tables(tmp_path, path_edges(range(40)), nodes)
    tested = "--replicates", 19, "--null", "permutation"
    assert "strongest finding in slice 1" in invoke(*flags(*paths, "--k", 4)).stdout
    assert "strongest finding in slice 2" in invoke(*flags(*paths, "--k", 4, *tested)).stdout


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--k", "0"], "k must be"),
        (["--k", "many"], "integer"),
        (["--statistic", "mean"], "unknown statistic"),
        (["--slice", HOSTILE], "does not exist"),
        (["--column", "colour=w"], "unknown role"),
        (["--edges", "absent.parquet"], "absent.parquet"),
    ],
)
def test_bad_input_is_status_2(paths, more, message):
    result = invoke(*flags(*paths, *more))
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert "\x1b[2J" not in result.stderr


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM], ids=str)
def test_a_stopped_run_harms_nothing_and_the_next_resumes(tmp_path, stop):
    paths = write_tables(tmp_path, *sample(slices=60, n=1000))
    out = paths[2]
    pipeline.run(*paths, k=1, slice=2000)
    before = result_bytes(out)
    with subprocess.Popen(
        [GRAPHMP, *flags(*paths, "--k", "20", "--workers", "1")],
        env=environment(),
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # CI may ignore it
    ) as run:
        try:
            wait_until(lambda: len(checkpoints(out)) > 2 or run.poll() is not None)
            run.send_signal(signal.SIGSTOP)
            second = invoke(*flags(*paths))
        finally:
            run.send_signal(stop)
            run.send_signal(signal.SIGCONT)
        log = run.stderr.read()
    assert second.exit_code == 2
    assert f"another run (process {run.pid} " in second.stderr
    assert run.returncode == (-stop if stop == signal.SIGKILL else 128 + stop)
    assert "Traceback" not in log
    assert result_bytes(out) == before

    resumed = pipeline.run(*paths, k=20)
    assert len(resumed.reused) >= 2
    assert resumed.computed
    assert len(checkpoints(out)) == len(list((out / "_checkpoints").iterdir())) == 60
    assert {path.name for path in out.iterdir()} == {"_checkpoints", *RESULT_FILES}
    fresh = pipeline.run(*paths[:2], tmp_path / "fresh", k=20, slice=resumed.reused)
    assert set(fresh.findings["score"].to_pylist()) < set(resumed.findings["score"].to_pylist())


def test_a_disk_that_takes_no_more_is_status_1_and_harms_nothing(paths):
    out = paths[2]
    pipeline.run(*paths, k=1)
    before = result_bytes(out)
    result = command(
        *flags(*paths), preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
    )
    assert result.returncode == 1
    assert "no space left" in result.stderr
    assert "Traceback" not in result.stderr
    assert result_bytes(out) == before
    assert {path.name for path in out.iterdir()} == {"_checkpoints", *RESULT_FILES}


def test_a_run_shows_its_leading_members_and_the_next_command(tmp_path):
    nodes = {"node": range(4), "observed": [5, 30, 20, 0], "expected": [1.0] * 4}
    paths = write_tables(tmp_path / "my data", path_edges(range(4)), nodes | {"name": list("abcd")})
    *_, title, first, second, _, last, _ = invoke(*flags(*paths, "--k", 2)).stdout.splitlines()
    assert title.startswith("Leading members")
    assert (first.split(), second.split()[-1]) == (["30", "against", "1.00", "1", "b"], "c")
    assert last.endswith(f"graphmp report '{paths[2]}'")


@pytest.mark.parametrize("command", ["areas", "citations", "detect"])
def test_the_example_of_column_in_each_help_runs(command, tmp_path):
    said = " ".join(graphmp(command, "--help").stdout.replace("│", " ").split())
    role, name = re.search(r"such as (\w+)=(\w+)", said).groups()
    tables = {"works": "paper,year,references\na,2019,\nb,2020,a\n"}
    if command == "detect":
        tables = {"edges": "src,dst\na,b\n", "nodes": "node,observed\na,1\nb,5\n"}
    for flag, text in tables.items():
        (tmp_path / flag).write_text(text.replace(role, name))
    paths = [f"--{flag}={tmp_path / flag}" for flag in tables]
    result = graphmp(command, *paths, "--out", tmp_path / "out", "--column", f"{role}={name}")
    assert f"{role}={name}" in result.stderr
