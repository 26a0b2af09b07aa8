"""A path gives all of its data files, or a refusal."""

import os
import shutil

import pytest

from storage.errors import InputError
from storage.files.listing import first_change, list_files


@pytest.fixture
def make(tmp_path, monkeypatch):
    def files(*names):
        for name in names:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text("1")

    monkeypatch.chdir(tmp_path)
    return files


@pytest.mark.parametrize(
    ("pattern", "found"),
    [
        ("p", ["a.csv", "x/b.csv", "x/y/c.csv", "x/y/d.txt", "z[1]/e.csv"]),
        ("p/*/*.csv", ["x/b.csv", "z[1]/e.csv"]),
        ("p/**/*.csv", ["a.csv", "x/b.csv", "x/y/c.csv", "z[1]/e.csv"]),
        ("p/x/**", ["x/b.csv", "x/y/c.csv", "x/y/d.txt"]),
        ("p/[wx]/y/?.txt", ["x/y/d.txt"]),
        ("p/z[1]/*", ["z[1]/e.csv"]),
    ],
)
def test_patterns(pattern, found, make, tmp_path):
    make("p/a.csv", "p/x/b.csv", "p/x/y/c.csv", "p/x/y/d.txt", "p/z[1]/e.csv", "p/_tmp/f.csv")
    assert [f.path.removeprefix(f"{tmp_path}/p/") for f in list_files(pattern)] == found


@pytest.mark.parametrize("pattern", ["parts", "parts/*/*.csv", "parts/**/*.csv"])
def test_a_folder_that_cannot_be_read_is_named(pattern, make, monkeypatch):
    def scandir(path, real=os.scandir):  # root may read any folder
        if path.endswith("locked"):
            raise PermissionError(13, "Permission denied")
        return real(path)

    make("parts/open/a.csv", "parts/locked/b.csv")
    monkeypatch.setattr(os, "scandir", scandir)
    with pytest.raises(InputError, match=r"parts/locked: .*Permission denied"):
        list_files(pattern)


@pytest.mark.parametrize(
    ("mark", "kind"),
    [
        ("_delta_log/0.json", "Delta"),
        (".hoodie/x", "Hudi"),
        ("metadata/v1.metadata.json", "Iceberg"),
    ],
)
@pytest.mark.parametrize("pattern", ["lake", "lake/*.parquet", "l*/*", "lake/data/k=1/*.parquet"])
def test_lake_tables_are_refused(mark, kind, pattern, make):
    make("lake/0.parquet", "lake/data/k=1/1.parquet", f"lake/{mark}")
    with pytest.raises(InputError, match=f"lake: is an? {kind}"):
        list_files(pattern)


def test_only_files_are_skipped_by_their_names(make):
    names = ["gov.md", "sales.db", "web.log"]
    make(*(f"t/slice={name}/{file}" for name in names for file in ("0.csv", "run.log")))
    for pattern in ("t", "t/*/*"):
        assert [file.hive for file in list_files(pattern)] == [(("slice", n),) for n in names]


@pytest.mark.parametrize("path", ["slice=1", "./slice=1/*.csv", "~/slice=1/n.csv", "."])
def test_keys_come_only_from_the_path_as_typed(path, make, tmp_path, monkeypatch):
    make("expected=100[1]/slice=1/n.csv")
    monkeypatch.chdir("expected=100[1]")
    monkeypatch.setenv("HOME", os.getcwd())
    assert [file.hive for file in list_files(path)] == [(("slice", "1"),)]
    assert len(list_files(os.path.abspath("slice=1"))[0].hive) == 2


def test_a_change_is_seen_at_the_same_size_and_time(make, tmp_path):
    make("t/a.csv", "t/b.csv", "other.csv")
    files = list_files("t")
    assert first_change("t", files) is None
    shutil.copystat("t/b.csv", "other.csv")
    os.replace("other.csv", "t/b.csv")
    assert first_change("t", files).endswith("t/b.csv")


def test_a_link_that_leads_nowhere_is_refused_only_if_it_is_taken(make, tmp_path):
    make("t/a.csv", "t/x/b.csv")
    (tmp_path / "t" / "gone").symlink_to(tmp_path / "unmounted")
    assert len(list_files("t/*.csv")) == 1
    for pattern in ("t", "t/*/*.csv"):
        with pytest.raises(InputError, match="t/gone: cannot be read"):
            list_files(pattern)
