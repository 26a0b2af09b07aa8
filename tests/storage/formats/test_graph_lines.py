"""Every way to write a map's neighbours gives the same edges."""

import pytest

from storage.errors import InputError
from storage.schema import EDGES
from tests.support.inputs import read

PAIRS = {("a", "b"), ("a", "c"), ("b", "c"), ("c", "d")}
GAL = "a 2\nb c\nb 2\na c\nc 3\na b d\nd 1\nc\n"
GWT = "a b 1.5\nb a 1.5\na c 2\nb c 1\nc d 1e-3\n"
LISTS = "a b c\nb a c\nc a b d\nd c\n"
MATRIX = "a 0 1 1 0\nb 1 0 1 0\nc 1 1 0 1\nd 0 0 1 0\n"
FORMS = {
    "w.gal": "0 4 toy ID\n" + GAL,
    "old.GAL": "4\n" + GAL,
    "island.gal": "0 6 toy ID\ny 0\n\nz 0\n" + GAL,
    "gal.txt": "0 4 toy ID\n" + GAL,
    "w.gwt": "0 4 toy ID\n" + GWT,
    "bare.gwt": GWT,
    "gwt.txt": "0 4 toy ID\n" + GWT,
    "w.mtr": LISTS,
    "island.mtr": "z\n" + LISTS.replace(" ", "\t"),
    "lists.txt": LISTS,
    "lists.csv": "area,neighbours\n" + LISTS.replace(" ", ","),
    "padded.csv": "a,b,c,\nb,a,c,\nc,a,b,d\nd,c,,\n",
    "cells.csv": "area,neighbors\na,b;c\nb,\"a, c\"\nc,\"['a', 'b', 'd']\"\nd,c\n",
    "w.mt0": MATRIX,
    "pandas.csv": ",a,b,c,d\n" + MATRIX.replace(" ", ","),
    "shuffled.mt0": "a b c d\n" + MATRIX,
    "standardised.csv": "a,b,c,d\n0,.5,.5,0\n.5,0,.5,0\n.3,.3,0,.3\n0,0,1,0\n",
}


def edges_of(path, **columns):
    table = read(path, EDGES, **columns)
    pairs = zip(table["src"], table["dst"], strict=True)
    return {tuple(sorted(pair)) for pair in pairs if pair[0] != pair[1]}


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize(("encoding", "end"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_each_form(name, encoding, end, tmp_path):
    (tmp_path / name).write_bytes(FORMS[name].replace("\n", end).encode(encoding))
    assert edges_of(tmp_path / name) == PAIRS


@pytest.mark.parametrize("columns", [{}, {"src": "2", "dst": "4"}])
def test_the_census_leaves_out_the_county_above(columns, tmp_path):
    lines = [
        '"Doña Ana, NM"\t35013\t"Luna, NM"\t35029',
        '\t\t"Otero, NM"\t35035',
        '\t35029\t"Grant, NM"\t35017',  # the real file lacks one name
    ]
    (tmp_path / "adjacency.txt").write_bytes("\n".join(lines).encode("latin-1"))
    expected = {(35013, 35029), (35013, 35035), (35017, 35029)}
    assert edges_of(tmp_path / "adjacency.txt", **columns) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("3\n1 2\n2 3\n3 2\n", {(1, 2), (2, 3)}),
        ("state,adjacent\nOhio,New York\nNew York,Ohio\n", {("New York", "Ohio")}),
    ],
)
def test_a_plain_edge_list_stays_one(text, expected, tmp_path):
    (tmp_path / "edges.txt").write_text(text)
    assert edges_of(tmp_path / "edges.txt") == expected


def test_the_newer_census_file_has_a_header(tmp_path):
    header = "County Name|County GEOID|Neighbor Name|Neighbor GEOID\n"
    (tmp_path / "adjacency.txt").write_text(header + "A, AL|01001|B, AL|01021\n")
    assert edges_of(tmp_path / "adjacency.txt") == {("01001", "01021")}


def test_a_weight_of_zero_can_be_no_edge(tmp_path):
    (tmp_path / "w.gwt").write_text("0 4 toy ID\n" + GWT + "a d 0\n")
    assert edges_of(tmp_path / "w.gwt", weight="3") == PAIRS


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("w.gal", "0 5 toy ID\n" + GAL, "4 areas"),
        ("w.gal", "0 4 toy ID\n" + GAL.replace("a b d", "a b"), "line 6 is followed by 2"),
        ("w.gal", GAL, "not the header"),
        ("w.gwt", GWT + "a b\n", "line 6 is not two ids"),
        ("w.mt0", MATRIX + "e 0 0 0 1\n", "not square"),
        ("w.mt0", MATRIX.replace("d 0", "d x"), "line 4"),
        ("km.txt", "a 0 1 2 3\nb 1 0 4 5\nc 2 4 0 6\nd 3 5 6 0\n", "distances"),
    ],
)
def test_a_damaged_file_is_refused(name, text, message, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        edges_of(tmp_path / name)
