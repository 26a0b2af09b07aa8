"""No file of the user's is lost, and no input is read in part."""

import os
import re
import shlex
import shutil
import subprocess
import threading

import fsspec
import pyarrow.parquet as pq
import pytest
from fsspec.implementations.local import LocalFileSystem

import pipeline
from pipeline.runtime.session import Session
from storage.files.folder import LocalFolder
from storage.files.remote import open_folder
from storage.output.lock import lock_folder
from storage.results import read_results
from tests.support.inputs import clean_input, graphmp, parquet
from tests.support.runs import GRAPHMP, RESULT_FILES, environment, flags, snapshot


def words(command, folder):
    links, items = clean_input("detect" if command == "detect" else "citations").write(folder)
    names = ("--edges", "--nodes") if command == "detect" else ("--citations", "--papers")
    return [command, names[0], links, names[1], items, "--out", folder / "out"]


@pytest.mark.parametrize(
    ("command", "name"),
    [
        *(("detect", name) for name in ("run.json", "members.parquet", "_lock")),
        *(("areas", name) for name in ("findings.parquet", "report.html")),
        *(("citations", name) for name in ("edges.parquet", "nodes.parquet")),
        ("report", "report.html"),
    ],
)
@pytest.mark.parametrize("is_first_run", [True, False])
def test_a_users_own_file_is_not_replaced(command, name, is_first_run, tmp_path):
    given, out = words("detect" if command == "report" else command, tmp_path), tmp_path / "out"
    out.mkdir()
    if command == "report" or not is_first_run:
        graphmp(*given)
    if name.endswith("parquet"):
        parquet(out / name, {"src": [1], "dst": [2], "since": [3]})
    else:
        (out / name).write_text('["mine"]')
    before = snapshot(out)
    message = graphmp(*(["report", out] if command == "report" else given), status=2).stderr
    assert re.search(f"{name}.* not written by graphmp", message)
    assert snapshot(out) == before


def test_results_that_a_run_reads_are_not_replaced(paths, tmp_path):
    edges, _, out = paths
    pipeline.run(*paths, k=8)
    (tmp_path / "link.parquet").symlink_to(out / "members.parquet")
    for nodes in (out / "members.parquet", out / "m*.parquet", tmp_path / "link.parquet"):
        with pytest.raises(pipeline.InputError, match="is an input"):
            pipeline.run(edges, nodes, out)


def test_a_report_never_shows_earlier_results(paths):
    report = paths[2] / "report.html"
    pipeline.run(*paths, k=8)
    graphmp("report", paths[2])
    pipeline.run(*paths, k=2)
    refreshed = report.read_bytes()
    graphmp("report", paths[2])
    assert report.read_bytes() == refreshed
    report.write_text("mine")
    pipeline.run(*paths, k=3)
    assert report.read_text() == "mine"


@pytest.mark.parametrize("command", ["detect", "citations", "areas"])
@pytest.mark.parametrize("when", ["admit", "publish"])
def test_an_input_that_changes_during_a_run_is_read_again(command, when, tmp_path, monkeypatch):
    given, real = words(command, tmp_path), getattr(Session, when)
    whole = pq.read_table(given[2])
    graphmp(*given[:-1], tmp_path / "clean")
    parquet(given[2], whole if when == "admit" else whole[:9])

    def replacing(self, *arguments):
        monkeypatch.setattr(Session, when, real)
        parquet(given[2], whole, row_group_size=5)
        real(self, *arguments)

    monkeypatch.setattr(Session, when, replacing)
    assert "changed during the run" in graphmp(*given, "--timeout", 0.01).stderr
    for file in (tmp_path / "clean").glob("*.parquet"):
        columns = [name for name in pq.read_schema(file).names if name != "run"]  # a time
        ours, clean = (
            pq.read_table(f, columns=columns) for f in (tmp_path / "out" / file.name, file)
        )
        assert ours == clean


def test_an_input_that_keeps_changing_fails_the_run(paths, monkeypatch):
    admit = Session.admit
    monkeypatch.setattr(Session, "admit", lambda *a: admit(*a) or paths[0].write_bytes(b"PAR1"))
    monkeypatch.setattr("storage.files.stores.time.sleep", lambda _: parquet(paths[0], edges))
    edges = pq.read_table(paths[0])
    assert "changed" in graphmp(*flags(*paths, "--timeout", "0.01"), status=1).stderr
    assert not paths[2].exists()


def test_half_replaced_tables_of_citations_are_not_read(tmp_path, monkeypatch):
    given, out, move = words("citations", tmp_path), tmp_path / "out", LocalFolder.move
    graphmp(*given)

    def dying(self, name, target):
        if name == "nodes.parquet":
            raise KeyboardInterrupt
        move(self, name, target)

    with monkeypatch.context() as patch:
        patch.setattr(LocalFolder, "move", dying)
        graphmp(*given, "--baseline", "mean", status=130)
    detect = flags(
        out / "edges.parquet", out / "nodes.parquet", tmp_path / "d", "--timeout", "0.01"
    )
    assert "only one of its tables" in graphmp(*detect, status=1).stderr
    graphmp(*given)
    graphmp(*detect)


class PlainStore(fsspec.AbstractFileSystem):
    """Like SFTP or HDFS: real folders, and no options, times, deferred or conditional writes."""

    protocol = "plain"
    _disk = LocalFileSystem()
    root_marker = "/"

    def __init__(self):
        super().__init__()
        for name in ("ls", "info", "makedirs", "rmdir", "rm_file", "rm", "mv"):
            setattr(self, name, getattr(self._disk, name))

    def pipe_file(self, path, value):
        self._disk.pipe_file(path, value)

    def _open(self, path, mode="rb", autocommit=True, **_):
        assert autocommit
        return open(path, mode)


@pytest.mark.parametrize("command", ["detect", "citations", "areas"])
def test_a_store_with_only_the_common_operations(command, tmp_path):
    fsspec.register_implementation("plain", PlainStore, clobber=True)
    given, out = words(command, tmp_path), f"plain://{tmp_path}/plain"
    graphmp(*given)
    for _ in range(2):
        graphmp(*given[:-1], out)
    assert sorted(os.listdir(tmp_path / "plain")) == sorted(os.listdir(tmp_path / "out"))
    with lock_folder(open_folder(out)):
        assert "another run" in graphmp(*given[:-1], out, status=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize("streams", [">/dev/full", ">/dev/full 2>&1", ">&- 2>&-", "| true"])
def test_printing_cannot_change_the_status(streams, paths):
    line = f"set -o pipefail; {shlex.join([GRAPHMP, *flags(*paths)])} {streams}"
    assert subprocess.run(["bash", "-c", line], env=environment()).returncode == 0
    assert len(read_results(paths[2]).findings) == 3


class Unavailable(Exception):
    status_code = 503


class SlowCopyStore(PlainStore):
    """Like Azure with a hierarchical namespace: a copy ends later, and empty folders last."""

    protocol = ("slowcopy", "abfs")
    failures = 0

    def __init__(self):
        super().__init__()
        self.rmdir = lambda path: None
        self.rm_file = lambda path: os.rmdir(path) if os.path.isdir(path) else os.remove(path)

    def pipe_file(self, path, value):
        self._open(path, "wb").close()
        super().pipe_file(path, value)

    def _open(self, path, mode="rb", **_):
        if mode == "wb":
            os.makedirs(os.path.dirname(path), exist_ok=True)
        return open(path, mode)

    def cp_file(self, source, target):
        if SlowCopyStore.failures:
            SlowCopyStore.failures -= 1
            raise Unavailable
        self.pipe_file(target, b"")
        threading.Timer(0.1, shutil.copyfile, (source, target)).start()


def test_a_store_whose_copies_are_pending_and_whose_empty_folders_last(paths, monkeypatch):
    fsspec.register_implementation("slowcopy", SlowCopyStore, clobber=True)
    monkeypatch.setattr(SlowCopyStore, "failures", 1)
    for k in (3, 4):
        run = pipeline.run(*paths[:2], f"slowcopy://{paths[2]}", k=k)
        assert read_results(paths[2]).members == run.members
    assert sorted(os.listdir(paths[2])) == ["_checkpoints", *RESULT_FILES]
