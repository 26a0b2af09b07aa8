"""What a new user meets first: the help, an empty cache, and modules of their own."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import graphmp as library
from graphmp.settings import METHODS
from pipeline.cli.app import EXAMPLES
from tests.support.inputs import graphmp
from tests.support.runs import GRAPHMP, command, environment, flags, wait_until

EDGES = "src,dst\nwell,pump\npump,tank\ntank,main\nmain,tap\n"
NODES = "node,observed,expected\nwell,1,2\npump,9,2\ntank,2,2\nmain,8,2\ntap,0,2\n"
EXPORT = "paper,year,references\na,2019,\nb,2020,a\n"
COSTS = """
import graphmp, numpy as np
def squares(nodes):
    return graphmp.LeastSquares(np.eye(len(nodes)), nodes["observed"].to_numpy())
"""


@pytest.fixture(autouse=True)
def in_a_folder_of_tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"edges.csv": EDGES, "nodes.csv": NODES, "savedrecs.txt": EXPORT}.items():
        Path(name).write_text(text)
    Path("costs.py").write_text(COSTS)


@pytest.mark.parametrize("name", ["", *(function.__name__ for function in EXAMPLES)])
def test_each_help_has_an_example_and_no_type_names(name):
    said = graphmp(*name.split(), "--help").stdout
    assert re.search(rf"[Ee]xample:\s+graphmp {name or 'demo'}", said)
    assert not re.search(r"<(bool|str|int|float)>", said)


@pytest.mark.slow
def test_the_examples_of_the_help_run():
    for example in EXAMPLES.values():
        if "demo" not in example:  # it has a test of its own
            graphmp(*shlex.split(example)[1:])
    assert Path("out/report.html").exists()
    assert Path("tables/edges.parquet").exists()
    assert Path("fits/estimates.parquet").exists()


# A call of each public function, with those that share the fewest kernels first.
CALLS = {
    "pcst": "pcst(path, counts, np.ones(9))",
    "tail": "tail(path, counts, k=2)",
    "head": "head(path, counts, k=2)",
    "graph_mp": "graph_mp(LeastSquares(np.eye(10), counts), path, k=2)",
    "sparse_pca": "sparse_pca(np.outer([1, -1, 2], counts), path, k=2)",
    "detect": "detect(path, counts, k=4, method='paper'), detect(path, counts, k=4)",
    "areas": "areas(np.array([[1, 0], [2, 0]]), {'paper': [0, 1, 2], 'year': [2019, 2020, 2020]})",
}
SET_UP = """
import numpy as np
from graphmp import *
path, counts = [[node, node + 1] for node in range(9)], np.array([9.0, 0, 0, 7, 0, 0, 0, 8, 0, 6])
"""


@pytest.mark.slow
@pytest.mark.parametrize("first", [[], ["demo"]], ids=["empty", "after the demo"])
def test_each_function_and_command_starts_on_a_new_machine(tmp_path, first):
    env, said = environment(NUMBA_CACHE_DIR=tmp_path / "cache"), ""
    assert set(CALLS) == {name for name in library.__all__ if name.islower()}
    runs = [(GRAPHMP, [name]) for name in first]
    runs += [(sys.executable, ["-c", SET_UP + call]) for call in CALLS.values()]
    runs += [(GRAPHMP, flags("edges.csv", "nodes.csv", "out", "--method", m)) for m in METHODS]
    others = (line for line in EXAMPLES.values() if not re.search("demo|detect", line))
    runs += [(GRAPHMP, shlex.split(line)[1:]) for line in others]
    for program, words in runs:
        result = command(*words, program=program, env=env)
        assert result.returncode == 0, result.stderr
        said = said or result.stderr
    assert said.count("compiling") == 1
    # A second signature would mean that a caller had compiled a large kernel again for itself.
    for name in ("moat_forest", "cut_to_size", *["improved", "relax"] * bool(first)):
        assert len(list(tmp_path.rglob(f"*.{name}_*.nbc"))) == 1  # only the demo needs the last two


@pytest.mark.slow
def test_no_process_outlives_a_first_run_that_is_ended(tmp_path):
    env = environment(NUMBA_CACHE_DIR=tmp_path / "cache")
    words = [GRAPHMP, *flags("edges.csv", "nodes.csv", "out", "--workers", "2")]
    with subprocess.Popen(words, env=env, start_new_session=True) as run:
        wait_until(lambda: any(tmp_path.rglob("*.priced_instance_*.nbc")))
        run.terminate()
    with pytest.raises(ProcessLookupError):
        os.killpg(run.pid, 0)


@pytest.mark.slow
@pytest.mark.parametrize("program", [None, sys.executable], ids=["script", "module"])
def test_a_users_own_modules_do_not_break_the_command(program):
    for name in ("pipeline.py", "storage.py"):
        Path(name).write_text("raise SystemExit('the user’s own module was imported')")
    start = {"program": program} if program else {}
    words = ["-m", "graphmp"] * bool(program) + flags("edges.csv", "nodes.csv", "out")
    result = command(*words, env=environment(PYTHONPATH="."), **start)
    assert result.returncode == 0, result.stderr


def test_an_import_that_a_users_module_breaks_says_why():
    Path("storage.py").write_text("")
    result = command("-c", "import pipeline", program=sys.executable)
    assert re.search(r"ImportError: .*hidden by another module.*storage\.py", result.stderr)
