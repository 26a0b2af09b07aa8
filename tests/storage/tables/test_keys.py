"""One key type for tables that disagree, and the fragments that Parquet is cut into."""

import pickle
from datetime import UTC, date, datetime
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest

from storage.errors import InputError, redacted
from storage.faults import Faults
from storage.formats import parquet as parquet_module
from storage.schema.roles import EDGES, NODES, PAPERS
from storage.tables.key_kinds import key_kind
from storage.tables.keys import settle
from storage.tables.opening import open_table
from storage.tables.reading import read_fragment
from tests.support.inputs import parquet, read

DAY, MIDNIGHT = date(2024, 2, 3), datetime(2024, 2, 3)


@pytest.fixture
def meet(tmp_path):
    """Settle the slices of an edges and a nodes table. Keys given as one string are CSV cells."""

    def batch(spec, keys, **others):
        if isinstance(keys, str):
            lines = [",".join(["slice", *others]), *(f"{key},1,1" for key in keys.split())]
            (path := tmp_path / f"{spec.name}.csv").write_text("\n".join(lines))
        else:
            columns = {"slice": keys} | {name: [1] * len(keys) for name in others}
            path = parquet(tmp_path / f"{spec.name}.parquet", columns)
        return next(read_fragment(open_table(path, spec).fragments[0], Faults()))

    def run(in_edges, in_nodes):
        batches = batch(EDGES, in_edges, src=1, dst=1), batch(NODES, in_nodes, node=1, observed=1)
        kinds = [pickle.loads(pickle.dumps(key_kind(one, "slice"))) for one in batches]
        keys = settle(*kinds)
        assert keys == settle(*reversed(kinds))
        return keys, *(keys.restore(keys.conform(one["slice"])).to_pylist() for one in batches)

    return run


@pytest.mark.parametrize(
    ("in_edges", "in_nodes", "from_edges", "from_nodes"),
    [
        (["7"], ["007"], ["7"], ["007"]),
        ([7, 1234], ["007", "012"], ["007", "1234"], ["007", "012"]),
        ("7 12", "007 012", ["007", "012"], ["007", "012"]),  # a spreadsheet dropped the zeros
        ("7", "007 7", ["7"], ["007", "7"]),
        ("04", [4], [4], [4]),
        ("7.0 8.0", "7 8", [7, 8], [7, 8]),
        ([7], ["7", "a"], ["7"], ["7", "a"]),
        ([2**40], pa.array([1], pa.int8()), [2**40], [1]),
        ([-1], pa.array([2**64 - 1], pa.uint64()), ["-1"], [str(2**64 - 1)]),
        ([Decimal("7.00")], [7], [7], [7]),
        ([b"a"], ["a"], ["a"], ["a"]),
        (["2024-02-03"], [DAY], [DAY], [DAY]),
        ([DAY], [MIDNIGHT], [MIDNIGHT], [MIDNIGHT]),
        (pa.array([MIDNIGHT], pa.timestamp("ns")), [DAY], [DAY], [DAY]),
        ([DAY], ["2024-02-03"], ["2024-02-03"], ["2024-02-03"]),
        (["2024-02-03"], ["2024-02-03"], ["2024-02-03"], ["2024-02-03"]),
        (
            "2024-02-03T01:00+01:00",
            [MIDNIGHT.replace(tzinfo=UTC)],
            *[[MIDNIGHT.replace(tzinfo=UTC)]] * 2,
        ),
    ],
)
def test_keys_that_meet(in_edges, in_nodes, from_edges, from_nodes, meet):
    assert meet(in_edges, in_nodes)[1:] == (from_edges, from_nodes)


@pytest.mark.parametrize(
    ("in_edges", "in_nodes", "cause"),
    [
        ([7], ["007", "7"], "Leading zeros"),
        ([7], ["007", "a"], "Leading zeros"),
        ("1.0 1.5", [1], "not whole numbers"),
        ([2024], [DAY], "same type"),
        ([MIDNIGHT], [MIDNIGHT.replace(tzinfo=UTC)], "time zone"),
        ([True], [1], "has type bool"),
    ],
)
def test_keys_that_cannot_meet(in_edges, in_nodes, cause, meet):
    with pytest.raises(InputError, match=cause):
        meet(in_edges, in_nodes)


def test_a_stray_word_among_integers_is_pointed_out(meet):
    assert "'n/a'" in meet("1 2 n/a", "1 2")[0].notes[0]
    assert "'-'" in meet("a b", "- 1 2")[0].notes[0]
    assert f"'{10**20}'" in meet(f"1 {10**20}", "1 2")[0].notes[0]
    assert meet("a b 1", "a b 1")[0].notes == ()


def test_typed_keys_are_parsed_as_the_table_has_them(meet):
    assert meet([4], [4])[0].parse("04").as_py() == 4
    assert meet([DAY], [DAY])[0].parse("2024-02-03").as_py() == DAY
    zoned = pa.array([0], pa.timestamp("ms", "Asia/Tokyo"))
    assert meet(zoned, zoned)[0].parse("1970-01-01 09:00") == zoned[0]
    with pytest.raises(InputError, match="are integers"):
        meet([4], [4])[0].parse("four")


def test_hive_keys_are_not_guessed(tmp_path):
    for key in ("04", "a%2Fb"):
        parquet(tmp_path / f"slice={key}" / "0.parquet", {"node": [1], "observed": [1]})
    assert read(tmp_path, NODES)["slice"] == ["04", "a/b"]
    parquet(
        tmp_path / "slice=__HIVE_DEFAULT_PARTITION__" / "0.parquet", {"node": [1], "observed": [1]}
    )
    with pytest.raises(InputError, match="'slice' has no value"):
        read(tmp_path, NODES)


def test_a_folder_name_never_overrules_a_column(tmp_path):
    folder = tmp_path / "source=arxiv" / "year=2024" / "name=snapshot"
    edges = parquet(folder / "edges.parquet", {"from": [1], "to": [2]})
    papers = parquet(folder / "papers.parquet", {"paper": [1], "date": [date(1999, 1, 1)]})
    assert read(edges, EDGES) == {"src": [1], "dst": [2]}
    assert read(papers, PAPERS) == {"paper": [1], "published": [19990101]}


@pytest.mark.parametrize(
    ("name", "agrees"),
    [(2**60, True), (f"0{2**60}.0", True), (2**60 + 1, False), ("soon", False), ("sNaN", False)],
)
def test_a_folder_name_is_compared_exactly_with_a_large_slice(name, agrees, tmp_path):
    columns = {"node": [1], "observed": [1], "slice": [2**60]}
    parquet(tmp_path / f"slice={name}" / "0.parquet", columns)
    if agrees:
        assert read(tmp_path, NODES)["slice"] == [2**60]
    else:
        with pytest.raises(InputError, match="the folder's name says"):
            read(tmp_path, NODES)


def test_files_must_agree_on_their_roles(tmp_path):
    parquet(tmp_path / "a.parquet", {"node": [1], "observed": [1], "name": ["one"]})
    parquet(tmp_path / "b.parquet", {"node": [2], "observed": [1]})
    assert read(tmp_path, NODES)["label"] == ["one", None]
    parquet(tmp_path / "c.parquet", {"node": [3], "observed": [1], "expected": [1]})
    with pytest.raises(InputError, match=r"a\.parquet: has no column 'expected'"):
        read(tmp_path, NODES)


def test_a_flag_settles_which_column_is_meant(tmp_path):
    columns = {"node": [1], "observed": [1], "expected": [2], "population": [3], "year": [4]}
    path = parquet(tmp_path / "nodes.parquet", columns)
    assert list(read(path, NODES)) == ["node", "observed", "expected"]
    assert read(path, NODES, population="population")["population"] == [3]
    path = parquet(tmp_path / "edges.parquet", {"src": [1], "dst": [2], "year": [4]})
    assert list(read(path, EDGES, slice="year", since="year")) == ["src", "dst", "since"]
    assert list(read(path, EDGES, **{"nodes.slice": "year"})) == ["src", "dst"]


@pytest.mark.parametrize("name", ["nodes.csv", "nodes.parquet"])
def test_one_column_in_two_roles(name, tmp_path):
    (tmp_path / "nodes.csv").write_text("node,observed,a.b\n1,2,3\n")
    parquet(tmp_path / "nodes.parquet", {"node": [1], "observed": [2], "a.b": [3]})
    table = read(tmp_path / name, NODES, value="observed", label="node", expected="a.b")
    assert table == {"node": [1], "observed": [2], "expected": [3], "value": [2], "label": ["1"]}


def test_a_table_that_keeps_its_deleted_files_is_refused(tmp_path):
    parquet(tmp_path / "0.parquet", {"src": [1], "dst": [2]})
    (tmp_path / "_delta_log").mkdir()
    with pytest.raises(InputError, match="Delta Lake"):
        open_table(tmp_path, EDGES)


def test_pieces_and_batches_are_bounded_and_number_their_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(parquet_module, "FRAGMENT_ROWS", 25)
    monkeypatch.setattr(parquet_module, "BATCH_ROWS", 8)
    nodes = {"node": np.arange(1, 96), "observed": np.ones(95)}
    fragments = open_table(
        parquet(tmp_path / "n.parquet", nodes, row_group_size=10), NODES
    ).fragments
    batches = [
        b
        for fragment in pickle.loads(pickle.dumps(fragments))
        for b in read_fragment(fragment, Faults())
    ]
    assert (len(fragments), max(map(len, batches))) == (5, 8)
    table = pa.concat_tables(batches)
    assert table["node"].to_pylist() == table["_row"].to_pylist() == list(range(1, 96))


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("s3://KEY:se/cr+et@bucket/a.csv", "s3://bucket/a.csv"),
        ("ftp://ann:p@ss@host/a.csv", "ftp://host/a.csv"),
        ("https://token@host/a.csv?sig=abc&x=1", "https://host/a.csv"),
        ("no access to 'https://a:b@host/x?k=v', sorry", "no access to 'https://host/x', sorry"),
        ("s3://bucket/ann@home/part-?.csv", "s3://bucket/ann@home/part-?.csv"),
    ],
)
def test_urls_are_shown_without_credentials(url, shown):
    assert redacted(url) == shown
