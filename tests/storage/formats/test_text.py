"""Text files give the right values, or a message. Never other values."""

import csv
import io
import re
from datetime import date, datetime

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from storage.errors import InputError
from storage.faults import Faults
from storage.formats import decoding, delimited
from storage.schema.roles import EDGES, NODES, PAPERS
from storage.tables.opening import open_table
from storage.tables.reading import read_fragment
from tests.support.inputs import read


@pytest.fixture
def saved(tmp_path):
    def save(content, encoding="utf-8"):
        path = tmp_path / "table.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("1 2\n2\t3\n", [(1, 2), (2, 3)]),
        ("1,2\n2,3", [(1, 2), (2, 3)]),
        ("ann bob\nbob cy\n", [("ann", "bob"), ("bob", "cy")]),
        ("# people\nann\tbob\ncy\tdi\n", [("ann", "bob"), ("cy", "di")]),
        ("% sym unweighted\n% 2 3 3\n1 2\n2 3\n", [(1, 2), (2, 3)]),
        ("# links from a to b\n1 2\n", [(1, 2)]),
        ("# dst,src\n1,2\n", [(2, 1)]),
        ('"# FromNodeId"\t"ToNodeId"\n1\t2\n', [(1, 2)]),
        ("#,src,dst\n1,5,6\n", [(5, 6)]),
        (",src,dst\n0,5,6\n", [(5, 6)]),
        ('src, dst\n"a,b", "c"\n d , e \n', [("a,b", "c"), ("d", "e")]),
        ("src,dst\n#cats,#dogs\n# a remark\n#dogs,x\n", [("#cats", "#dogs"), ("#dogs", "x")]),
        ("src,dst\n1,2\n#2,3\n3,4\n", [(1, 2), (3, 4)]),
        ("src,dst,note\n1,2\n3,4,x,,\n\x1a", [(1, 2), (3, 4)]),
        ('src\tdst\n"Dark" matter\t5" disk\n', [("Dark matter", '5" disk')]),
        ('src,dst\n="007",="7"\n', [("007", "7")]),
        ("src,dst\n1e+05,2\n", [(100_000, 2)]),
        ('"src" "dst"\n"1" 5 6\n"2" 6 7\n', [(5, 6), (6, 7)]),  # R's row names
        ("src\tdst\n1\t5\t6\n2\t6\t7\n", [(5, 6), (6, 7)]),
        ("src,dst\n1,2\n\nSource: a survey of 2020, page 4\n", [(1, 2)]),
        ('src\tdst\n1\t2\n"---"\n"Dataset: deaths"\n"Help"\n', [(1, 2)]),
        ("1 2 0.5\n2 3 0.25\n3 1 2\n", [(1, 2), (2, 3), (3, 1)]),
        ("1.000000000000000000e+00 2.500000000000000000e+01\n", [(1, 25)]),
        ("src,dst\n0704.0010,1501.00001\n", [("0704.0010", "1501.00001")]),
    ],
)
def test_edge_lists(content, edges, saved):
    table = read(saved(content), EDGES)
    assert list(zip(table["src"], table["dst"], strict=True)) == edges


def test_columns_by_number(saved):
    path = saved("9 1 2\n8 2 3\n")
    assert "first two of its 3 columns" in open_table(path, EDGES).notes[0]
    assert read(path, EDGES, src="2", dst="3") == {"src": [1, 2], "dst": [2, 3]}
    dates = saved("# dates\n9203201\t1992-02-24\n")
    assert read(dates, PAPERS, paper="1", date="2") == {"paper": [9203201], "published": [19920224]}


@pytest.mark.parametrize(
    ("delimiter", "cells", "numbers"),
    [
        (",", ["1.234", "7", "1e3", "+2"], [1.234, 7, 1000, 2]),
        (",", ['"1,234.5"', '"2,000"'], [1234.5, 2000]),
        (",", ['"1,5"', "2"], [1.5, 2]),
        (";", ["1.234", "0,5", "1.234.567,25"], [1234, 0.5, 1234567.25]),
        (";", ["1,234", "2,5"], [1.234, 2.5]),
        (";", ["1.234", "0.5"], [1.234, 0.5]),
        (";", ["1\xa0234,5", "1'000"], [1234.5, 1000]),
        ("\t", ["1.234", "2.500"], [1.234, 2.5]),
        ("\t", ["−1,5"], [-1.5]),
    ],
)
def test_numbers(delimiter, cells, numbers, saved):
    lines = [f"node{delimiter}value", *(f"{n}{delimiter}{cell}" for n, cell in enumerate(cells))]
    assert read(saved("\n".join(lines)), NODES)["value"] == numbers


@pytest.mark.parametrize(
    ("cell", "key"),
    [
        *(
            (cell, date(2024, 2, 3))
            for cell in ("2024-02-03", "2024/2/3", "3.2.2024", "3 Feb 2024")
        ),
        ("2024-02-03 9:30", datetime(2024, 2, 3, 9, 30)),
        *((cell, cell) for cell in ("04", "2024-02", "2024-W05", "2024-13-45")),
    ],
)
def test_slices(cell, key, saved):
    assert read(saved(f"slice,node,observed\n{cell},1,1\n"), NODES)["slice"] == [key]


def test_dates_of_papers_in_any_spelling(saved):
    dates = dict.fromkeys(["1999", "1999.0", "01/02/1999"], 1999_00_00) | {"1999-05": 1999_05_00}
    days = ["19990531", "1999-05-31T10:00:00Z", "31.5.1999", "May 31, 1999", "31-May-1999"]
    dates |= dict.fromkeys([*days, "Mon, 31 May 1999 10:00 GMT"], 1999_05_31)
    dates |= dict.fromkeys(["", "NA", "31/05/99"], 0)
    rows = "".join(f"{n}\t{cell}\n" for n, cell in enumerate(dates))
    assert read(saved(f"paper\tdate\n{rows}"), PAPERS)["published"] == list(dates.values())


@pytest.mark.parametrize(
    ("spec", "content", "message"),
    [
        (NODES, "node;observed\na;7\nb;1.234\n", "ambiguous.* line 3 \\('1.234'\\)"),
        (NODES, "node\tobserved\na\t7\nb\t1.234\n", "ambiguous"),
        (NODES, 'node,observed\na,"1,234"\n', "ambiguous"),
        (NODES, "node;observed\na;1,5\nb;2.5\n", "one decimal mark"),
        (NODES, "node,observed\na,1,5\n", "line 2 has 3 cells where the table has 2"),
        (NODES, "Title\n\nnode,observed\n\n# x\na,12 kg\n", "not a number at line 6"),
        (NODES, "node,observed\na,1\nb,2\nTotal,3\n", "line 4, looks like a row of totals"),
        (NODES, "node,observed,Observed\na,1,2\n", "could each be"),
        (NODES, 'node,observed,name\na,1,"x\nb,2,y\nc,3,"z"\n', "opened on line 2"),
        (NODES, 'node,observed,name\na,1,x\nb,2,"cut sho', "opened on line 3"),
        (NODES, "slice,node,observed\n01/02/2024,a,1\n", "day-first or month-first"),
        (NODES, 'slice,node,observed\n"1,999",a,1\n', "thousands separator"),
        (EDGES, "src,dst\n1,2\n3\n", "'dst' has no value.* line 3"),
        (EDGES, "1 2 0.5\n2 3 0.5\n4 0.5\n", "line 3 has 2 cells"),
        (EDGES, "src,dst\n1.23457E+15,2\n", "scientific notation"),
        (EDGES, "src,dst\n1,2\n#REF!,3\n", "spreadsheet's error at line 3"),
        (EDGES, "1,2\n3,4\nsrc,dst\n5,6\n", "header is below it"),
        (EDGES, "u,v\n1,2\n", "Columns found: 'u', 'v'"),
        (EDGES, "ann,bob\ncy,di\n", "no header, number them: --column src=1 --column dst=2"),
        (EDGES, "src,dst,slice,since\n1,2,3,4\n", "both 'slice' and 'since'"),
        (EDGES, b"\xd0\xcf\x11\xe0\xa1", "workbook"),
        (EDGES, "src,dst\nМосква,Тверь\n".encode("cp1251"), "not UTF-8 at line 2"),
        (EDGES, "src,dst\nZürich,Genève\n".encode() + b"B\xe2le,x\n", "not UTF-8 at line 3"),
        (EDGES, b"src,dst\n1,2\n\0\0\0\0", "holds a NUL"),
        (EDGES, "", "is empty"),
        (EDGES, "a 40.1 -74.2\nb 40.7 -73.9\nc 41.0 -73.5\nd 39 -75\n", "coordinates"),
        (EDGES, "1 0.5 2\n2 0.7 3\n3 0.1 1\n", "src=1 --column dst=3"),
        (EDGES, "0 17 12\n1 12 40\n2 40 17\n3 12 9\n", "src=2 --column dst=3"),
    ],
)
def test_refusals(spec, content, message, saved):
    with pytest.raises(InputError, match=f"table.txt.*{message}"):
        read(saved(content), spec)


def test_guesses_are_told(saved):
    notes = open_table(saved("Export\nsrc,dst\nZürich,b\n", "cp1252"), EDGES).notes
    assert len(notes) == 2
    assert re.search("starts on line 2.*cp1252", " ".join(notes))
    assert open_table(saved("# Export\nsrc,dst\nZürich,b\n"), EDGES).notes == ()


@pytest.mark.parametrize("encoding", ["cp1251", "utf-8", "utf-16"])
def test_stated_code_page_is_for_files_that_are_not_unicode(encoding, saved, monkeypatch):
    monkeypatch.setenv("GRAPHMP_ENCODING", "cp1251")
    assert read(saved("src,dst\nМосква,b\n", encoding), EDGES)["src"] == ["Москва"]


def test_code_page_that_shows_only_after_the_sample(saved, monkeypatch):
    monkeypatch.setattr(decoding, "SAMPLE_BYTES", 64)
    path = saved("src,dst\n" + "a,b\n" * 50 + "é,b\n", "cp1252")
    with pytest.raises(InputError, match=r"line 52.*GRAPHMP_ENCODING"):
        read(path, EDGES)
    monkeypatch.setenv("GRAPHMP_ENCODING", "cp1252")
    assert read(path, EDGES)["src"][-1] == "é"


def test_continuation_without_a_header(tmp_path):
    (tmp_path / "a.csv").write_text("weight,src,dst\n9,1,2\n")
    (tmp_path / "b.csv").write_text("9,2,3\n")
    with pytest.raises(InputError, match=r"b\.csv: has no header"):
        open_table(tmp_path, EDGES)


CELLS = st.text('ab ,;\t"\n#é', max_size=6).map(lambda text: f"x{text}x")


@settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=200,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    st.lists(st.tuples(CELLS, CELLS, st.booleans()), min_size=1, max_size=12),
    st.sampled_from(",;\t"),
    st.integers(1, 80),
)
def test_cells_and_line_numbers_wherever_blocks_end(saved, monkeypatch, rows, delimiter, block):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", block)
    content, written = io.StringIO(), []
    writer = csv.writer(content, delimiter=delimiter, lineterminator="\n")
    writer.writerow(["node", "observed", "label"])
    for count, (node, label, gap) in enumerate(rows):
        content.write("\n" * gap)
        line = content.getvalue().count("\n") + 1
        writer.writerow([node, count, label])
        written.append({"node": node, "observed": count, "label": label, "_row": line})
    (fragment,) = open_table(saved(content.getvalue()), NODES).fragments
    assert [
        row for batch in read_fragment(fragment, Faults()) for row in batch.to_pylist()
    ] == written
