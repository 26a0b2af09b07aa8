"""A fault at each write, move and delete of a run in turn costs nothing but that run."""

import itertools
import os
import random
from contextlib import asynccontextmanager, contextmanager, nullcontext

import fsspec
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from typer.testing import CliRunner

from pipeline.cli.app import app
from storage.buffers import owned
from storage.files.folder import LocalFolder
from storage.files.remote import open_folder
from storage.output.staging import committed_files
from storage.results import read_results
from tests.support.exports import add_an_area, icite
from tests.support.runs import flags, sample, without_ids, write_tables
from tests.support.s3 import intercept

pytestmark = pytest.mark.slow


class Fault:
    """An operation fails, before or after it takes effect. In a run that dies, all later do."""

    def __init__(self, at, rng):
        self.left, self.is_late, self.dies = at, rng.random() < 0.5, rng.random() < 0.5

    @contextmanager
    def around(self):
        self.left -= 1
        is_now = self.left == -1
        if (is_now and not self.is_late) or (self.left < -1 and self.dies):
            raise OSError("injected")
        yield
        if is_now:
            raise OSError("injected")

    def inject(self, patch):
        def failing(real):
            def call(*arguments, **options):
                with self.around():
                    return real(*arguments, **options)

            return call

        @asynccontextmanager
        async def request(operation, _):
            with nullcontext() if operation.startswith(("Get", "Head", "List")) else self.around():
                yield

        for name in ("replace", "remove", "unlink", "rmdir", "mkdir", "fsync"):
            patch.setattr(os, name, failing(getattr(os, name)))
        patch.setattr(LocalFolder, "create", failing(LocalFolder.create))
        intercept(patch, request)


def stored_tables(command, out):
    if command != "citations":
        results = read_results(out)
        return results.findings, results.members
    folder = open_folder(out)
    staged = committed_files(folder)
    contents = (staged.get(n, folder).read(n) for n in ("edges.parquet", "nodes.parquet"))
    return tuple(pq.read_table(pa.BufferReader(owned(content))) for content in contents)


@pytest.mark.parametrize(
    ("command", "store"),
    [
        *itertools.product(["detect", "citations", "areas"], ["disk"]),
        ("detect", "s3"),
    ],
)
def test_a_fault_at_each_operation(command, store, tmp_path, monkeypatch, request):
    out = str(tmp_path / "out")
    if store == "s3":
        out = f"s3://{request.getfixturevalue('bucket').name}/out"
    if command == "detect":
        words = flags(*write_tables(tmp_path / "in", *sample(slices=1, n=40))[:2], out)
        versions = ["--k", "2"], ["--k", "5"]
    else:
        add_an_area(monkeypatch)
        words = [command, "--works", str(icite(tmp_path)), "--out", out]
        words += ["--replicates", "0"] if command == "areas" else []
        versions = (["--k", "1"], []) if command == "areas" else (["--baseline", "mean"], [])
    files = fsspec.core.url_to_fs(out, use_listings_cache=False)[0]

    def run(version):
        given = [*words, *versions[version], "--workers", "1", "--timeout", "0.01"]
        return CliRunner().invoke(app, given, catch_exceptions=False).exit_code

    clean = [(run(v), stored_tables(command, out), files.find(out)) for v in (0, 1)]
    assert clean[0][1] != clean[1][1]
    rng = random.Random(0)
    for at in itertools.count():
        fault, old, new = Fault(at, rng), 1 - at % 2, at % 2
        with monkeypatch.context() as patch:
            fault.inject(patch)
            status = run(new)
        left = comparable(stored_tables(command, out))
        allowed = [new] if status == 0 else [old, new]
        assert left in [comparable(clean[version][1]) for version in allowed], at
        assert run(new) == 0, at
        assert comparable(stored_tables(command, out)) == comparable(clean[new][1]), at
        assert files.find(out) == clean[new][2], at
        if fault.left >= 0:
            break
    assert at > 12


def comparable(tables):
    return list(map(without_ids, tables))
