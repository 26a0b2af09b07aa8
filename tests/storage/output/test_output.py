"""Scratch files, the set of results and the lock on a folder."""

import errno
import itertools
import json
import os
import shutil
import subprocess
import sys
import time
import uuid

import numpy as np
import pyarrow as pa
import pytest

from storage.errors import InputError
from storage.files.folder import LocalFolder
from storage.files.remote import open_folder
from storage.output import lock
from storage.output.scratch import ScratchFile
from storage.output.staging import recover
from storage.results import Results, read_results
from tests.support.runs import publish


@pytest.fixture(params=["disk", "object store"])
def folder(request, tmp_path):
    root = tmp_path if request.param == "disk" else f"memory://{uuid.uuid4().hex}"
    folder = open_folder(f"{root}/out [1]")
    folder.make()
    return folder


def results(number):
    table = pa.table({"cluster": [number], "relative_risk": [1.5]})
    run = {"format_version": 1, "results_id": str(number), "command": "detect", "last_cluster": 0}
    run |= {"slice_details": [], "edges_by_period": [], "dropped_out": [], "is_first_run": True}
    return Results(table, table, run)


@pytest.mark.parametrize("rows", [0, 5, 300_000])
def test_scratch_gives_back_private_writable_rows(folder, rows):
    edges = np.arange(2 * rows, dtype=np.int32).reshape(-1, 2)
    table = pa.table({"id": ["a", "é", None]})
    with ScratchFile(folder) as file:
        stored_table, stored = file.add_table(table.slice(1)), file.add_array(edges)
    stored.load()[:] = -1
    np.testing.assert_array_equal(stored.load(), edges)
    np.testing.assert_array_equal(stored.rows(rows // 3, rows).load(), edges[rows // 3 :])
    assert stored_table.load() == table.slice(1)
    folder.destroy()
    assert not folder.names()


def test_results_replace_earlier_ones(folder):
    with pytest.raises(InputError, match="no finished run"):
        read_results(folder)
    for number in (1, 2):
        publish(folder, results(number))
        assert read_results(folder.path) == results(number)
    assert folder.names() == ["findings.parquet", "members.parquet", "run.json"]


def test_a_kill_at_any_step_of_publishing_leaves_a_whole_set(tmp_path, monkeypatch):
    out = open_folder(tmp_path / "out")
    out.make()
    publish(out, results(1))
    states = []

    def copying(real):
        def step(*arguments, **options):
            states.append(shutil.copytree(out.path, tmp_path / str(len(states))))
            return real(*arguments, **options)

        return step

    with monkeypatch.context() as patch:
        for name in ("fsync", "replace", "remove", "unlink", "rmdir"):
            patch.setattr(os, name, copying(getattr(os, name)))
        publish(out, results(2))
    seen = [read_results(state) for state in states]
    assert [key for key, _ in itertools.groupby(seen)] == [results(1), results(2)]
    for state, before in zip(states, seen, strict=True):
        recover(open_folder(state))
        assert sorted({*os.listdir(state)} - {"_lock"}) == [
            "findings.parquet",
            "members.parquet",
            "run.json",
        ]
        assert read_results(state) == before


@pytest.mark.parametrize("room_for", range(4))
def test_a_full_disk_while_publishing_leaves_the_earlier_set(tmp_path, monkeypatch, room_for):
    out = open_folder(tmp_path)
    publish(out, results(1))
    real, files = LocalFolder.create, itertools.count()

    def create(self, name, durably=False):
        if next(files) >= room_for:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(self, name, durably)

    monkeypatch.setattr(LocalFolder, "create", create)
    with pytest.raises(OSError, match="No space"):
        publish(out, results(2))
    assert read_results(out) == results(1)
    assert len(out.names()) == 3


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ({"format_version": 1, "results_id": "other"}, "different runs"),
        ({"format_version": 2}, "Upgrade graphmp"),
        ([], "not written by graphmp"),
    ],
)
def test_a_foreign_set_is_refused(tmp_path, record, message):
    publish(open_folder(tmp_path), results(1))
    (tmp_path / "run.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match=message):
        read_results(tmp_path)


def test_a_folder_has_one_lock_at_a_time(folder):
    for _ in range(2):
        with lock.lock_folder(folder) as held:
            for _ in range(2):
                refusal = pytest.raises(InputError, match=rf"another run \(process {os.getpid()} ")
                with refusal, lock.lock_folder(folder):
                    pass
            held.confirm()


@pytest.fixture
def without_locks(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", unsupported)
    return open_folder(tmp_path)


def test_a_stale_lease_passes_on_and_its_owner_may_not_publish(without_locks, tmp_path):
    with lock.lock_folder(without_locks) as stalled:
        (lease,) = (tmp_path / "_leases").iterdir()
        os.utime(lease, (0, time.time() - lock.STALE_SECONDS - 1))
        with lock.lock_folder(without_locks), pytest.raises(OSError, match="taken over"):
            stalled.confirm()
    assert without_locks.names() == ["_lock"]


def test_the_lease_of_a_dead_process_is_ignored_only_on_its_own_host(without_locks, tmp_path):
    with subprocess.Popen([sys.executable, "-c", ""]) as dead:
        pass
    with lock.lock_folder(without_locks):
        (lease,) = (tmp_path / "_leases").iterdir()
        owner = json.loads(lease.read_text()) | {"pid": dead.pid}
        lease.write_text(json.dumps(owner | {"space": "elsewhere"}))
        with pytest.raises(InputError, match="lapses"), lock.lock_folder(without_locks):
            pass
        lease.write_text(json.dumps(owner))
        with lock.lock_folder(without_locks):
            assert not lease.exists()


def test_a_failing_flock_leaves_the_lock_of_another_run(tmp_path, monkeypatch):
    def failing(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    folder = open_folder(tmp_path)
    with lock.lock_folder(folder), monkeypatch.context() as patch:
        patch.setattr("fcntl.flock", failing)
        with pytest.raises(InputError, match="another run"), lock.lock_folder(folder):
            pass
        assert folder.names() == ["_lock"]
    with monkeypatch.context() as patch:
        patch.setattr("fcntl.flock", failing)
        with lock.lock_folder(folder):
            patch.undo()
            with pytest.raises(InputError, match="another run"), lock.lock_folder(folder):
                pass


def test_each_move_is_followed_by_a_sync_of_its_folder(tmp_path, monkeypatch):
    events, replace, fsync = [], os.replace, os.fsync
    monkeypatch.setattr(os, "replace", lambda *paths: events.append("move") or replace(*paths))
    monkeypatch.setattr(os, "fsync", lambda fd: events.append(os.fstat(fd).st_ino) or fsync(fd))
    publish(open_folder(tmp_path), results(1))
    after = [later for event, later in itertools.pairwise(events) if event == "move"]
    assert after == [tmp_path.stat().st_ino] * 3


def test_files_that_format_1_staged_in_the_root_are_finished(tmp_path):
    publish(open_folder(tmp_path), results(1))
    publish(open_folder(tmp_path / "_staging"), results(2))
    (tmp_path / "_staging" / "committed").write_text("2")
    (tmp_path / "_staging" / "members.parquet").replace(tmp_path / "members.parquet")
    assert read_results(tmp_path) == results(2)
    recover(open_folder(tmp_path))
    assert (read_results(tmp_path), len(os.listdir(tmp_path))) == (results(2), 3)
