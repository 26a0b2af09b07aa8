"""A night on which nothing changed reads no table, and a change is never missed."""

import os
import re

import pyarrow.parquet as pq
import pytest

from tests.support.exports import icite
from tests.support.inputs import graphmp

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
