"""Spans, baselines, strata and SaTScan's files, against figures worked out by hand."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import pipeline
from pipeline import InputError
from pipeline.detect.ingest.baselines import first_jump
from tests.support.runs import path_edges, sample, shrink_tasks, write_tables

EDGES = "src,dst\na,b\nb,c\nc,d\n"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(nodes, name="nodes.csv", edges=EDGES, files=None, **options):
    """`files` gives, for an option, a file's name and text."""
    files = {"nodes": (name, nodes), "edges": ("edges.csv", edges), **(files or {})}
    for option, (path, text) in files.items():
        options[option] = text and path
        Path(path).write_text(text or "")
    return pipeline.run(out="out", **{"k": 2} | options)


def members(result, column="expected", **where):
    rows = result.members.to_pylist()
    return {r["node"]: r[column] for r in rows if all(r[k] == v for k, v in where.items())}


def test_an_outbreak_that_builds_up_is_judged_over_its_weeks():
    rates = np.full((6, 8), 4.0)
    rates[3:, 2:4] = 8
    nodes = {
        "slice": np.repeat(range(6), 8),
        "node": np.tile(range(8), 6),
        "observed": rates.ravel(),
    }
    paths = write_tables(Path(), path_edges(range(8)), nodes | {"expected": np.full(48, 4.0)})
    options = {"k": 3, "statistic": "ebp", "span": 4, "replicates": 19}
    whole = pipeline.run(*paths, **options)
    assert whole.findings["duration"].to_pylist()[3:] == [1, 2, 3]
    last = whole.findings.to_pylist()[-1]
    assert (last["observed"], last["expected"], last["p_value"]) == (48, 24, 0.05)
    assert last["score"] == pytest.approx(48 * np.log(2) - 24)
    assert members(whole, "observed", slice=5) == {2: 24, 3: 24}
    alone = pipeline.run(*paths[:2], "alone", slice=5, **options)
    assert alone.findings.to_pylist() == [last]
    assert "duration" not in pipeline.run(*paths[:2], "plain", k=3).findings.column_names


def test_ems_scores_the_ratio_of_the_summed_counts():
    rows = "node,slice,observed,expected\na,1,30,2\nc,1,1,1\na,2,6,4\nc,2,23,3\n"
    result = run(rows, span=2, statistic="ems", k=3, slice=2)
    (found,) = result.findings.to_pylist()
    assert (found["duration"], found["size"]) == (1, 1)  # (6 + 0 + 6)² / 3 is less than (23 / 3)²
    result = run(rows.replace("c,2,23", "c,2,19"), span=2, statistic="ems", k=3, slice=2)
    assert members(result, "observed") == {"a": 36, "b": 0, "c": 20}
    assert result.findings["score"].to_pylist() == [pytest.approx((36 / 6 + 20 / 4) ** 2 / 3)]


def test_a_changed_slice_computes_again_just_the_spans_that_hold_it():
    edges, nodes = sample(slices=6, n=40)
    pipeline.run(*write_tables(Path(), edges, nodes), k=4, span=3)
    nodes["observed"][nodes["slice"] == 2001] += 1
    assert pipeline.run(*write_tables(Path(), edges, nodes), k=4, span=3).computed == [
        2001,
        2002,
        2003,
    ]


def test_a_span_reaches_a_node_that_has_left_and_warns_of_a_missing_week():
    rows = "node,slice,observed,expected,label\nz,1,30,1,Zed\na,1,1,1,A\na,2,1,1,A\na,4,1,1,A\n"
    result = run(rows, span=2, statistic="ebp")
    assert members(result, "label", slice=2) == {"z": "Zed"}
    assert any("jump from 2 to 4" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("options", "short"),
    [
        ({"span": 3}, []),
        ({"span": 4}, [3]),
        ({"span": 3, "last": 1}, []),
        ({"span": 3, "last": 2}, [2]),
        ({"span": 2, "slice": 1}, [1]),
    ],
)
@pytest.mark.parametrize("counted", [False, True])
def test_a_span_that_the_input_cuts_short_gets_a_warning(options, short, counted):
    if counted:
        edges = "src,dst,year\nb,a,1\nc,a,2\nd,a,3\n"
        result = run(None, edges=edges, count="incoming", statistic="ebp", **options)
    else:
        nodes = "node,slice,observed,expected\na,1,3,1\na,2,4,1\na,3,2,1\n"
        result = run(nodes, statistic="ebp", **options)
    warnings = [each.split(",")[1] for each in result.warnings if each.startswith("--span is")]
    assert warnings == [f" but the duration of {n} cannot exceed {n}" for n in short]


def test_the_statistics_that_read_other_columns():
    rows = "node,observed,population,p\na,1,10,0.5\nb,9,10,0.001\nc,8,10,0.0009\nd,2,10,0.9\n"
    result = run(rows, statistic=["bernoulli", "berk-jones", "negbin"], replicates=9)
    scores = dict(
        zip(*(result.findings[c].to_pylist() for c in ("statistic", "score")), strict=True)
    )
    inside = 17 * np.log(17 / 20) + 3 * np.log(3 / 20)
    assert scores["bernoulli"] == pytest.approx(2 * inside + 40 * np.log(2))
    assert scores["berk-jones"] == pytest.approx(2 * np.log(1000))
    assert members(result, "p_value", statistic="berk-jones") == {"b": 0.001, "c": 0.0009}
    assert set(members(run("node,p_value\na,0.5\nb,0.01\n", statistic="berk-jones"))) == {"b"}


def test_an_absent_row_is_zero_with_the_baseline_of_the_nearest_slice():
    rows = "node,slice,observed,population\na,1,1,100\nb,1,1,100\nb,2,8,100\nb,5,8,100\na,6,1,300\n"
    result = run(rows, absent_rows="zero", slice=[2, 5])
    assert [members(result, slice=name) for name in (2, 5)] == [{"b": 4}, {"b": 2}]
    assert any("--absent-rows zero" in warning for warning in run(rows).warnings)


def test_a_line_list_adds_up_and_every_node_of_the_graph_counts():
    rows = "node,observed\n" + "b,1\n" * 5 + "c,1\n" * 3
    assert members(run(rows, repeated_rows="sum", absent_rows="zero")) == {"b": 2, "c": 2}


@pytest.mark.parametrize("withheld", ["Suppressed", "<5", "*", "1-4", "[c]"])
def test_a_withheld_count_makes_a_link(withheld):
    rows = f"node,observed\na,20\nb,{withheld}\nc,22\nd,0\n"
    result = run(rows, suppressed="drop", k=3, missing_nodes="drop")
    assert members(result) == {"a": 14, "b": 0, "c": 14}
    with pytest.raises(InputError, match="--suppressed drop"):
        run(rows)


@pytest.mark.parametrize(
    ("census", "slice_", "expected"),
    [
        (("1", "5"), "2", 2),
        (("1", "5"), "9", 5),
        (("2019-01-01", "2019-01-05"), "2019-01-04", 4),
        (("2018", "2022"), "2021-07-01", 4),
        (("2021-W01", "2021-W09"), "2021-W05", 3),
        (("2018", "2022"), "2021-W26", 4),
        (("2018", "2022"), "202126", 4),
        (("2018", "2022"), "202107", 4.04),
        (("autumn", "spring"), "spring", 5),
    ],
)
def test_baselines_are_interpolated_and_their_ends_held(census, slice_, expected):
    people = "node,slice,expected\nb,{},1\nb,{},5\n".format(*census)
    rows = f"node,slice,observed\nb,{slice_},50\n"
    result = run(rows, files={"baselines": ("people.csv", people)}, statistic="ebp")
    assert members(result) == {"b": pytest.approx(expected, rel=0.002)}


def stratified():
    rng, cells = np.random.default_rng(0), np.indices((2, 40, 2, 3)).reshape(4, -1)
    people = rng.uniform(50, 500, cells.shape[1])
    cases = rng.poisson(people * 0.02 * (1 + cells[3]) * (1 + 2 * (cells[1] < 3)))
    columns = dict(zip(("slice", "node", "sex", "age"), cells, strict=True))
    return columns | {"observed": cases, "population": people}


def test_strata_are_standardised_alike_however_the_rows_are_ordered_and_cut(monkeypatch):
    nodes, options = stratified(), {"k": 3, "column": {"stratum": ["sex", "age"]}}
    result = pipeline.run(pa.table(path_edges(range(40))), pa.table(nodes), "out", **options)
    cases, people = (nodes[c].reshape(2, 40, 6)[1] for c in ("observed", "population"))
    expected = people @ (cases.sum(axis=0) / people.sum(axis=0))
    assert members(result, slice=1) == pytest.approx(dict(enumerate(expected[:3])))
    shrink_tasks(monkeypatch, 50)
    shuffled = pa.table(nodes).take(np.random.default_rng(1).permutation(480))
    paths = write_tables(Path(), path_edges(range(40)), shuffled, row_group_size=40)
    assert pipeline.run(*paths, **options).members == result.members
    cases = shuffled.filter(shuffled["observed"].to_numpy() > 0).drop_columns("population")
    apart = {"baselines": shuffled.drop_columns("observed"), "absent_rows": "zero"}
    assert pipeline.run(paths[0], cases, "apart", **apart, **options).members == result.members


GEO = "a 40.0 -100.0\nb 40.1 -99.0\nc 40.0 -98.0\nd 41.0 -99.1\n"
POP = "".join(f"{n} 80 {100 * (1 + age * (n == 'a'))} {age}\n" for n in "abcd" for age in (1, 2))


@pytest.mark.parametrize(
    ("cases", "name"),
    [
        ("b 3 1982 1\nb 3 1982 1\nc 6 1982 2\n", 1982),
        ("b 6 1982/3 1\nc 6 1982/03 2\n", "1982-03"),
        ("b\t6 3/14/1982 1\nc 6\t1982/3/14 2\n", "1982-03-14"),
        ("b 6 1\nc 6 2\n", "all"),
    ],
)
def test_satscans_files_run_as_they_are(cases, name):
    files = {"baselines": ("x.pop", POP), "points": ("x.geo", GEO)}
    result = run(cases, "x.cas", None, files)
    assert result.computed == [name]
    assert members(result) == pytest.approx(dict.fromkeys("bc", 6 / 5 + 6 / 6))


@pytest.mark.parametrize("census", [("98", "02"), ("1998", "2002"), ("1998/7/1", "7/1/2002")])
def test_satscans_years_may_have_two_digits(census):
    people = "a\t\t{0}\t100 \nb\t\t{0}\t100\nb\t\t{1}\t500".format(*census)
    for year in ("2001", "01")[: 1 + (census[0] != "98")]:
        result = run(f"b 50 {year}\n", "x.cas", files={"baselines": ("x.pop", people)})
        assert members(result) == {"b": pytest.approx(40, rel=0.001)}


@pytest.mark.parametrize("day", ["3.2.2024", "25/12/2024", "2024/2/30", "2/3/24", "13/2024"])
def test_a_date_that_satscan_does_not_have_is_refused(day):
    with pytest.raises(InputError, match=f"not a date .* line 2 .'{day}'"):
        run(f"a 1 2024/1/1\nb 1 {day}\n", "x.cas")


@pytest.mark.parametrize(("census", "slice_"), [(("2010", "2020"), 7), (("1", "52"), "2024-01-08")])
def test_week_numbers_are_not_placed_among_dates(census, slice_):
    people = "node,slice,expected\nb,{},1\nb,{},5\n".format(*census)
    with pytest.raises(InputError, match="cannot be placed"):
        run(f"node,slice,observed\nb,{slice_},5\n", files={"baselines": ("people.csv", people)})


@pytest.mark.parametrize(
    ("slices", "jump"),
    [
        ((202451, 202452, 202501), []),
        ((202411, 202412, 202501), []),
        (("2024-W51", "2024-W52", "2025-W02"), ["2024-W52", "2025-W02"]),
    ],
)
def test_a_new_year_is_no_jump(slices, jump):
    assert list(first_jump(slices)) == jump


def test_cases_without_a_population_get_a_warning():
    assert any("most populous" in warning for warning in run("b 6\n", "x.cas").warnings)


@pytest.mark.parametrize("first", [0, 1])
def test_a_matrix_without_names_is_numbered_as_the_nodes_are(first):
    rows = "node,observed\n" + "".join(f"{first + n},{c}\n" for n, c in enumerate((9, 0, 9, 0)))
    result = run(rows, edges="0 0 1 0\n0 0 0 1\n1 0 0 1\n0 1 1 0\n")
    assert set(members(result)) == {first, first + 2}


PLAIN = "node,observed,population\na,1,5\nb,9,5\n"


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (PLAIN, {"span": 2}, "--span needs slices"),
        (PLAIN, {"span": 0}, "span must be"),
        (PLAIN, {"statistic": "bernoulli"}, "'b' has more cases than people"),
        (PLAIN, {"statistic": "berk-jones"}, "no column 'p_value'"),
        (PLAIN + "b,1,5\n", {}, "--repeated-rows sum"),
        (PLAIN, {"absent_rows": "nil"}, "--absent-rows"),
        ("node,observed\na,1\n", {"statistic": "bernoulli"}, "no column 'population'"),
        ("node,p\na,1.5\n", {"statistic": "berk-jones"}, "from 0 to 1"),
        ("node,p\na,.1\na,.2\n", {"statistic": "berk-jones", "repeated_rows": "sum"}, "several"),
        ("node,observed,age\na,1,old\n", {"column": {"stratum": "age"}}, "need a column of pop"),
        (PLAIN, {"files": {"baselines": ("p.csv", "node,population\na,5\n")}}, "'b' has cases"),
        (PLAIN, {"files": {"points": ("p.csv", "node,x,y\na,1,2\na,1,3\n")}}, "two places"),
        (PLAIN, {"files": {"points": ("p.csv", "node,lat,lon\na,91,2\n")}}, "off the globe"),
        (PLAIN, {"files": {"points": ("p.csv", "node,x,lon\na,1,2\n")}}, "x and y"),
        (PLAIN, {"period": "week"}, "--period needs dates"),
        (PLAIN, {"period": "fortnight"}, "unknown --period"),
        (PLAIN, {"null": "space-time"}, "needs dates"),
        (PLAIN, {"null": "space-time", "statistic": "bernoulli"}, "does not fit"),
        ("node,slice,observed\na,1,0.5\n", {"null": "space-time"}, "not whole numbers"),
        ("node,slice,observed\na,2024-03,5\n", {"period": "week"}, "'2024-03' does not"),
        ("node,slice,observed\na,7,5\n", {"period": "year"}, "7 does not"),
        ("node,slice,observed\na,1024-03-01,5\na,2024-03-01,5\n", {"period": "day"}, "1024-03-01"),
        (PLAIN, {"edges": None}, "missing option --edges"),
    ],
)
def test_what_cannot_be_served_is_refused_with_its_cause(rows, options, message):
    with pytest.raises(InputError, match=message):
        run(rows, **options)
