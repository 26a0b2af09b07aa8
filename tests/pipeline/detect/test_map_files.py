"""The files in which maps come, each against the result of the plain tables."""

import re
from pathlib import Path

import numpy as np
import pytest

from pipeline import InputError
from tests.pipeline.detect.test_surveillance import in_a_folder, members, run  # noqa: F401

CASES = "a 9\nb 1\nc 7\nd 7\n"
POPULATION = {"a": 900, "b": 100, "c": 100, "d": 100}
PEOPLE = "".join(f"{n} 2020 {p}\n" for n, p in POPULATION.items())
NUMBERED = "node,observed\n1,1\n2,9\n3,9\n4,1\n"


def with_edges(name, text, rows=NUMBERED, **options):
    return run(rows, files={"edges": (name, text)}, **options)


@pytest.mark.parametrize("separator", [" ", ",", ";", "\t"])
@pytest.mark.parametrize("ending", ["txt", "csv"])
def test_satscans_files_are_known_under_other_names(separator, ending):
    texts = CASES.replace("\n", " 2020\n"), PEOPLE, "a 0 0\nb 10 0\nc 20 0\nd 30 0\n"
    cases, people, places = (text.replace(" ", separator) for text in texts)
    files = {"baselines": (f"people.{ending}", people), "points": (f"places.{ending}", places)}
    assert members(run(cases, f"cases.{ending}", None, files)) == {"c": 2, "d": 2}


def followed(error, **numbers):
    """The columns that a refusal advises, with a number in place of each N."""
    pairs = re.findall(r"--column ([\w.]+)=(\d|N)", str(error.value))
    return {role: str(numbers[role.split(".")[-1]]) if at == "N" else at for role, at in pairs}


@pytest.mark.parametrize("line", ["{n} {p}\n", "{n} {n}x {p}\n"])
def test_the_advice_on_baselines_without_a_header_works(line):
    files = {
        "baselines": ("people.txt", "".join(line.format(n=n, p=p) for n, p in POPULATION.items()))
    }
    with pytest.raises(InputError, match="no header") as error:
        run(CASES, "x.cas", files=files)
    columns = followed(error, node=1, population=3)
    assert members(run(CASES, "x.cas", files=files, column=columns)) == {"c": 2, "d": 2}


def test_a_population_beside_the_cases_is_not_taken_for_a_date():
    rows = "a,9,900\nb,1,100\nc,7,100\nd,7,100\n"
    with pytest.raises(InputError, match="no header") as error:
        run(rows)
    columns = followed(error, node=1, observed=2) | {"population": "3"}
    assert members(run(rows, column=columns)) == {"c": 2, "d": 2}


@pytest.mark.parametrize("line", ["{},2020,40", "{},25,20", "{},2020", "{},20240105"])
def test_other_tables_without_a_header_do_not_pass_for_cases(line):
    with pytest.raises(InputError, match="no header"):
        run("\n".join(map(line.format, "abcd")))


def test_the_advice_on_two_columns_of_baselines_mentions_controls():
    with pytest.raises(InputError, match=r"controls, let its name end in \.ctl"):
        run(CASES, "x.cas", files={"baselines": ("b.txt", "a 91\nb 4\n")})


def test_flexscans_case_file_has_the_expected_count():
    assert members(run("a 9 18.5\nb 1 2\nc 7 1.75\nd 7 1.75\n", "x.cas")) == {"c": 1.75, "d": 1.75}
    whole = run("a 9 18\nb 1 2\nc 7 2\nd 7 2\n", "x.cas", column={"expected": "3"})
    assert members(whole) == {"c": 2, "d": 2}


def test_a_measurement_or_a_category_does_not_pass_for_a_time_in_silence():
    with pytest.raises(InputError, match="normal model"):
        run("a 1 -6\na 1 3\nb 1 2\n", "x.cas")
    assert any("ordinal" in w for w in run("a 5 1\na 4 2\nb 1 1\n", "x.cas").warnings)


@pytest.mark.parametrize("name", ["x.ctl", "controls.txt"])
def test_controls_and_cases_make_the_population(name):
    files = {"baselines": (name, "a 91\nb 4\nb 5\nc 3\n")}
    result = run(CASES, "x.cas", files=files, statistic="bernoulli")
    assert members(result, "population") == {"c": 10, "d": 7}


def test_dated_controls_count_on_their_own_day_alone():
    controls = "a 50 2024/3/1\nb 7 2024/3/1\na 60 2024/3/3\nb 1 2024/3/3\n"
    cases = "b 3 2024/3/1\nb 4 2024/3/2\nb 5 2024/3/3\n"
    options = {"files": {"baselines": ("x.ctl", controls)}, "statistic": "bernoulli", "k": 1}
    assert run(cases, "x.cas", **options).members["population"].to_pylist() == [10, 6]
    assert members(run(cases, "x.cas", period="week", **options), "population") == {"b": 20}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("x.nbr", "1 4\n2 1 4 3\n"),
        ("x.ntk", "1 2 0.5\n2 3\n4\n"),
        ("x.nwk", "1,2,0.5\n2,3,0\n4\n"),
        ("x.gwt", "1 4 places ID\n1 2 1\n2 3 1\n3 4 1\n"),
        ("x.gwt", "1 4 places\n1 2 1\n2 3 1\n3 4 1\n"),
        ("x.dat", "  1.0000  2.0000  0.5000\n  2.0000  3.0000  0.5000\n  3.0000  4.0000  0.5000\n"),
        ("map.adj", "4\n1 1 2\n2 2 1 3\n3 1 2\n4 0\n"),
        ("map.graph", "4\n1 0\n2 1 3\n3 1 2\n4 0\n"),
    ],
)
def test_each_form_of_neighbours_links_the_two_raised_areas(name, text):
    result = with_edges(name, text)
    assert set(members(result)) == {2, 3}
    assert not any("only from an edge" in warning for warning in result.warnings)


def test_a_long_list_of_neighbours_links_only_the_nearest():
    rows = "node,observed\n" + "".join(f"{n},{9 * (n in (0, 9))}\n" for n in range(10))
    result = with_edges("x.nbr", " ".join(map(str, range(10))), rows)
    assert result.record["slice_details"][0]["edges"] == 6


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("x.ntk", "1 2 3 4\n", "line 1 is not one id, or two"),
        ("map.adj", "3\n1 1 2\n2 1 1\n", "the 2 areas"),
    ],
)
def test_a_damaged_file_of_neighbours_is_refused(name, text, message):
    with pytest.raises(InputError, match=message):
        with_edges(name, text)


@pytest.mark.parametrize(("first", "nodes_first"), [(0, 1), (2, 1)])
def test_ids_that_are_offset_by_one_are_named(first, nodes_first):
    gal = "4\n{0} 1\n{1}\n{1} 2\n{0} {2}\n{2} 2\n{1} {3}\n{3} 1\n{2}\n".format(
        *first + np.arange(4)
    )
    warnings = " ".join(with_edges("x.gal", gal).warnings)
    assert f"the edges count from {first} and the nodes from {nodes_first}" in warnings
    assert "--absent-rows" not in warnings


@pytest.mark.parametrize("name", ["areas.shp", "areas.dbf", "renamed.bin"])
def test_a_shapefile_is_named_with_the_way_out(name):
    Path(name).write_bytes(b"\0\0\x27\x0a" + bytes(96))
    with pytest.raises(InputError, match=r"a shapefile\..*centroid"):
        run(NUMBERED, edges=None, points=name)


@pytest.mark.parametrize("header", ["FIPS Y X", "id east north"])
def test_satscans_files_may_have_a_header(header):
    places = f"{header}\na 0 0\nb 100 0\nc 200 0\nd 300 0\n"
    files = {"baselines": ("x.pop", "id year people\n" + PEOPLE), "points": ("x.geo", places)}
    assert members(run("id cases\n" + CASES, "x.cas", None, files)) == {"c": 2, "d": 2}


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("x.cas", "a 2 2024/3/4\nb 1 pending\n"),
        ("x.csv", "node,observed,slice\na,2,2024-03-04\nb,1,unknown\n"),
    ],
)
def test_a_word_among_dates_is_named(name, rows):
    with pytest.raises(InputError, match=r"date.* line \d \('(pending|unknown)'\)"):
        run(rows, name)


def test_satscans_generic_times_may_be_negative():
    rows = CASES.replace("\n", " -1\n") + "a 9 -2\nb 30 -2\n"
    files = {"baselines": ("x.pop", PEOPLE.replace("2020", "0"))}
    found = run(rows, "x.cas", files=files, last=1)
    assert (found.findings["slice"].to_pylist(), members(found)) == ([-1], {"c": 2, "d": 2})


def test_only_the_slices_that_are_searched_take_memory(monkeypatch):
    rows = (
        "".join(f"{node} 2 2020/1/{day}\n" for node in "abcd" for day in (1, 30)) + "c 9 2020/1/31"
    )
    every = run(rows, "x.cas").members.to_pylist()
    monkeypatch.setattr("pipeline.detect.ingest.filling.BYTES_PER_ROW", 10**7)
    assert run(rows, "x.cas", last=1, memory_limit="1GB", force=True).members.to_pylist() == every
    with pytest.raises(InputError, match=r"each of 31 slices needs a worker with 1\.\d+ GB"):
        run(rows, "x.cas", memory_limit="1GB", force=True)
