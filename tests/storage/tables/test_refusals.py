"""Bad input: exit status 2, a message that names the cause, and earlier results untouched."""

import gzip
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from tests.support.inputs import clean_input, parquet, with_column


def refusal(given, folder, links, items, *flags):
    """The message for bad input, given to a folder that holds good results."""
    out = folder / "out"
    given.run(*given.write(folder / "good"), out)
    before = {path: path.is_file() and path.read_bytes() for path in out.rglob("*")}
    message = given.run(links, items, out, *flags, status=2).stderr
    assert {path: path.is_file() and path.read_bytes() for path in out.rglob("*")} == before
    return message


def with_third(table, name, value, kind=None):
    values = table[name].to_pylist()
    values[2] = value
    return with_column(table, name, pa.array(values, kind))


def assert_mentions(message, *parts):
    assert [part for part in parts if part not in message] == [], message


def test_missing_column(clean, tmp_path):
    paths = replace(clean, links=clean.links.rename_columns(["u", "v"])).write(tmp_path)
    message = refusal(clean, tmp_path, *paths)
    assert_mentions(message, "links.parquet", "'u', 'v'", f"--column {clean.ends[0]}=NAME")


@pytest.mark.parametrize(
    ("flag", "cause"),
    [("label=nowhere", "no column 'nowhere'"), ("colour=x", "unknown role"), ("x", "ROLE=NAME")],
)
def test_bad_column_flag(flag, cause, clean, tmp_path):
    assert cause in refusal(clean, tmp_path, *clean.write(tmp_path), "--column", flag)


@pytest.mark.parametrize(
    ("value", "cause"),
    [(None, "null"), (1.5, "not a whole number"), (2.0**53 + 2, "2^53"), (np.nan, "NaN")],
)
@pytest.mark.parametrize("table", ["links", "items"])
def test_bad_id(table, value, cause, clean, tmp_path):
    name = clean.ends[1] if table == "links" else clean.id
    bad = replace(clean, **{table: with_third(getattr(clean, table), name, value)})
    if clean.command == "citations" and cause in ("null", "NaN"):  # one bad record is dropped
        message = clean.run(*bad.write(tmp_path), tmp_path / "out").output
        assert_mentions(message, f"{table}.parquet, row 3", "with no id")
    else:
        message = refusal(clean, tmp_path, *bad.write(tmp_path))
        assert_mentions(message, f"{table}.parquet", f"'{name}'", "row 3", cause)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("slice", None, "null"),
        ("observed", None, "null"),
        ("observed", np.nan, "NaN"),
        ("observed", np.inf, "infinite"),
        ("observed", -1, "negative"),
        ("expected", -np.inf, "infinite"),
        ("expected", 0.0, "observed is above 0"),
    ],
)
def test_bad_count_or_slice(name, value, cause, tmp_path):
    clean = clean_input("detect")
    items = with_third(with_third(clean.items, "observed", 4), name, value)
    message = refusal(clean, tmp_path, *replace(clean, items=items).write(tmp_path))
    assert_mentions(message, "items.parquet", f"'{name}'", "row 3", cause)


def test_tables_that_are_swapped(clean, tmp_path):
    assert "wrong way round" in refusal(clean, tmp_path, *clean.write(tmp_path)[::-1])


@pytest.mark.parametrize(
    ("table", "name", "value", "cause"),
    [
        ("items", "year", 99, "impossible year"),
        ("items", "paper", None, "papers with no id"),
        ("links", "cited", None, "with no id at one end"),
    ],
)
def test_a_literature_that_is_mostly_bad(table, name, value, cause, tmp_path):
    clean = clean_input("citations")
    values = getattr(clean, table)[name].to_pylist()
    values[9:] = [value] * (len(values) - 9)
    bad = replace(clean, **{table: with_column(getattr(clean, table), name, pa.array(values))})
    assert_mentions(refusal(clean, tmp_path, *bad.write(tmp_path)), "most", cause, "row 10")


def test_citing_and_cited_the_wrong_way_round(tmp_path):
    clean = clean_input("citations")
    paths = replace(clean, links=clean.links.rename_columns(["cited", "citing"])).write(tmp_path)
    assert "wrong way round" in refusal(clean, tmp_path, *paths)


def test_same_id_twice(tmp_path):
    clean = clean_input("detect")
    paths = replace(clean, items=with_third(clean.items, clean.id, 0)).write(tmp_path)
    message = refusal(clean, tmp_path, *paths)
    assert_mentions(message, "twice", "items.parquet, row 1", "items.parquet, row 3")


def test_tables_that_share_no_id(clean, tmp_path):
    paths = clean.with_ids(lambda ids: ids.to_numpy() + 1000).write(tmp_path)
    assert_mentions(refusal(clean, tmp_path, *paths), "touches any", "links.parquet", "1000")


def test_table_with_no_rows(clean, tmp_path):
    paths = replace(clean, items=clean.items.slice(0, 0)).write(tmp_path)
    assert_mentions(refusal(clean, tmp_path, *paths), "items.parquet", "no rows")


DAMAGE = {
    "cut_short": lambda content: content[: len(content) // 2],
    "emptied": lambda content: b"",
    "overwritten": lambda content: content[:4] + b"\xff" * 60 + content[64:],
    "cut_gzip": lambda content: gzip.compress(b"1 2\n3 4\n" * 200_000)[:-20],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_damaged_file(damage, clean, tmp_path):
    links, items = clean.write(tmp_path)
    damaged = links.with_suffix(".gz") if damage == "cut_gzip" else links
    damaged.write_bytes(DAMAGE[damage](links.read_bytes()))
    assert_mentions(refusal(clean, tmp_path, damaged, items), damaged.name, "truncated")


@pytest.mark.parametrize("name", ["absent.parquet", "*.nothing", "empty"])
def test_path_that_matches_nothing(name, clean, tmp_path):
    (tmp_path / "empty").mkdir()
    (tmp_path / "empty" / "_SUCCESS").touch()
    message = refusal(clean, tmp_path, tmp_path / name, clean.write(tmp_path)[1])
    assert_mentions(message, name, "matches no data file")


def test_output_that_cannot_be_written(clean, tmp_path):
    links, items = clean.write(tmp_path)
    assert "cannot write" in clean.run(links, items, links / "out", status=2).stderr


def test_folder_name_that_contradicts_its_file(tmp_path):
    clean = clean_input("detect")
    items = parquet(tmp_path / "items" / f"{clean.period}=1999" / "0.parquet", clean.items)
    message = refusal(clean, tmp_path, clean.write(tmp_path)[0], tmp_path / "items")
    assert_mentions(message, str(items), "holds 2000", "'1999'")


def test_credentials_stay_out_of_messages(clean, tmp_path):
    url = "memory://ann:hunter2@store/links.parquet?token=sesame"
    message = refusal(clean, tmp_path, url, clean.write(tmp_path)[1])
    assert "memory://store/links.parquet" in message
    assert "hunter2" not in message
    assert "sesame" not in message


def test_names_cannot_drive_the_terminal(clean, tmp_path):
    links = clean.links.rename_columns(["\x1b[2J", "[bold]v"])
    path = parquet(tmp_path / "\x1b[31m.parquet", links)
    message = refusal(clean, tmp_path, path, clean.write(tmp_path)[1])
    assert "\x1b" not in message
    assert_mentions(message, r"\x1b[31m.parquet", r"\x1b[2J", "[bold]v")
