"""Calendar periods and the space-time null, against figures worked out by hand."""

from datetime import date, datetime, timedelta, timezone

import numpy as np
import pyarrow as pa
import pytest

import pipeline
from pipeline import InputError
from tests.pipeline.detect.test_surveillance import in_a_folder, members, run  # noqa: F401
from tests.support.runs import path_edges, shrink_tasks

PEOPLE = {"baselines": ("x.pop", "".join(f"{n} 2020 100\n" for n in "abcd"))}
DATED = "node,slice,observed\nb,2023-12-31,1\nb,2024-01-01,4\nb,2024-01-07,2\nc,2024-03-01,8\n"


def observed(result):
    return dict(zip(result.computed, result.findings["observed"].to_pylist(), strict=True))


@pytest.mark.parametrize(
    ("period", "count", "filled"),
    [
        ("day", 62, {"2023-12-31": 1, "2024-01-01": 4, "2024-01-07": 2, "2024-03-01": 8}),
        ("week", 10, {"2023-W52": 1, "2024-W01": 6, "2024-W09": 8}),
        ("month", 4, {"2023-12": 1, "2024-01": 6, "2024-03": 8}),
        ("year", 2, {2023: 1, 2024: 14}),
    ],
)
def test_rows_add_up_by_period_and_a_quiet_period_is_a_slice(period, count, filled):
    found = observed(run(DATED, period=period))
    assert len(found) == count
    assert {name: total for name, total in found.items() if total} == filled
    last = list(filled)[-1]
    assert run(DATED, period=period, slice=last, force=True).computed == [last]


def test_a_time_belongs_to_the_day_of_its_own_zone():
    late = datetime(2024, 3, 3, 23, 30, tzinfo=timezone(timedelta(hours=-5)))
    nodes = pa.table(
        {"node": [1, 1], "slice": [late, late + timedelta(hours=1)], "observed": [3, 4]}
    )
    result = pipeline.run(pa.table(path_edges(range(3))), nodes, "out", period="week")
    assert observed(result) == {"2024-W09": 3, "2024-W10": 4}


MIDWEEK = ["b,2024-03-04,3", "b,2024-03-05,3", "b,2024-03-06,3", "c,2024-03-04,1"]


def forecast(days):
    rows = "".join(f"{n},2024-03-{day:02},0.5\n" for n in "bc" for day in days)
    return {"baselines": ("forecast.csv", f"node,date,expected\n{rows}")}


def test_within_a_period_a_population_does_not_add_up():
    people = "node,slice,observed,population\n" + "".join(f"{row},100\n" for row in MIDWEEK)
    assert members(run(people, period="week")) == {"b": 5}
    warnings = run(people, period="week", statistic="bernoulli").warnings
    assert any("--repeated-rows sum" in warning for warning in warnings)


def test_a_date_with_no_row_still_expects_cases():
    rows = "node,slice,observed,expected\n" + "".join(f"{row},0.25\n" for row in MIDWEEK)
    result = run(rows, period="week", statistic="ebp", k=1, top=2)
    assert members(result) == {"b": 0.75, "c": 0.75}


def test_a_daily_forecast_adds_up_over_the_days_of_the_cases():
    rows, options = "node,slice,observed\n" + "\n".join(MIDWEEK), {"period": "week", "k": 1}
    assert members(run(rows, files=forecast(range(1, 11)), statistic="ebp", **options)) == {
        "b": 1.5
    }
    assert members(run(rows, files=forecast([4, 11]), statistic="ebp", **options)) == {"b": 0.5}
    with pytest.raises(InputError, match="it has none for 2024-03-06"):
        run(rows, files=forecast([4, 5]), **options)
    with pytest.raises(InputError, match="cannot be added up by month"):
        run(rows, files=forecast([4, 11]), period="month")
    weekly = "".join(f"b 3 2024/3/{day}\n" for day in (4, 11, 18))
    with pytest.raises(InputError, match="--period week or --period day"):
        run(weekly, "x.cas", files=forecast(range(1, 25)))


def test_any_date_names_its_period():
    assert run(DATED, period="week", slice="2024-01-03").computed == ["2024-W01"]


def test_dated_edges_go_to_the_same_periods():
    rows = "node,slice,observed\n" + "".join(f"{n},2024-0{m}-20,9\n" for n in "bc" for m in (1, 2))
    edges = "src,dst,since\na,b,2023-05-05\nc,d,2023-05-05\nb,c,2024-02-27\n"
    assert run(rows, edges=edges, period="month").findings["size"].to_pylist() == [1, 2]


def test_results_of_another_period_are_not_added_to():
    run(DATED)
    with pytest.raises(InputError, match="with no --period"):
        run(DATED, period="day", last=1)


QUIET = "c 9 2024/1/3\na 1 2024/1/20\nb 2 2024/3/8\nb 1 2024/3/9\n"


def test_a_span_of_a_case_file_counts_days():
    result = run(QUIET, "x.cas", files=PEOPLE, span=7, slice="2024-03-09")
    assert members(result, "observed") == {"b": 3}


def test_a_daily_job_does_not_fail_on_a_quiet_day():
    result = run(QUIET, "x.cas", files=PEOPLE, slice=["2024-02-01", "2024-03-11"])
    assert observed(result) == {"2024-02-01": 0, "2024-03-11": 0}
    assert any("ends in 2024-03-09" in warning for warning in result.warnings)
    with pytest.raises(InputError, match="does not exist"):
        run(QUIET, "x.cas", files=PEOPLE, slice="2042-03-11")


@pytest.mark.parametrize(
    ("days", "slices"),
    [
        (("1/1", "1/8", "1/22", "1/29"), 5),
        (("1/1", "2/1", "3/1"), 3),
        (("1/31", "2/29", "3/31"), 3),
    ],
)
def test_dates_that_stand_for_weeks_or_months_keep_that_meaning(days, slices):
    cases = "".join(f"b 3 2024/{day}\n" for day in days)
    assert len(run(cases, "x.cas", files=PEOPLE).computed) == slices


def test_a_quiet_day_between_weekly_dates_is_a_day():
    cases = "".join(f"b 1 2024/1/{day}\n" for day in (1, 8, 15))
    assert run(cases, "x.cas", files=PEOPLE, slice="2024-01-16").computed == ["2024-01-16"]


def test_a_mistyped_year_is_pointed_out():
    warnings = run(QUIET + "b 1 2026/3/9\n", "x.cas", files=PEOPLE, last=1).warnings
    assert any("no date between 2024-03-09 and 2026-03-09" in warning for warning in warnings)


def test_strata_are_added_up_under_the_space_time_null():
    rows = "node,slice,age,observed\na,1,x,9\nb,1,x,1\na,2,x,1\nb,2,x,4\nb,2,y,5\n"
    result = run(rows, null="space-time", column={"stratum": "age"}, last=1, k=1)
    assert members(result, "observed") == {"b": 9}


def test_a_city_that_auto_must_leave_out_is_named():
    rows = "node,observed,expected\na,900,300\nb,10,10\nc,10,10\nd,10,10\n"
    assert any("node 'a' alone expects" in w for w in run(rows, within="auto").warnings)


def steady_town_and_a_rise():
    counts = np.array([[20, 1, 1, 1]] * 5 + [[20, 1, 7, 8]])
    lines = (f"{'abcd'[n]} {c} 2024/3/{day + 1}\n" for (day, n), c in np.ndenumerate(counts))
    return counts, "".join(lines)


def test_dated_cases_alone_get_the_space_time_null(caplog):
    caplog.set_level("INFO", "graphmp")
    counts, cases = steady_town_and_a_rise()
    result = run(cases, "x.cas", slice="2024-03-06", replicates=99)
    expected = counts.sum(axis=0) * counts[-1].sum() / counts.sum()
    assert members(result) == pytest.approx({"c": expected[2], "d": expected[3]})
    assert result.findings["p_value"].to_pylist() == [0.01]
    assert result.record["options"]["null"] == "space-time"
    assert "so the null is space-time" in caplog.text
    assert "population" not in result.members.column_names
    assert set(
        members(run(cases, "x.cas", last=1, null="poisson", force=True), slice=date(2024, 3, 6))
    ) == {"a"}


def test_a_span_expects_by_the_totals_up_to_its_newest_slice_and_no_later(monkeypatch):
    counts, cases = steady_town_and_a_rise()
    cases += "c 7 2024/3/7\nd 8 2024/3/7\na 20 2024/3/7\n"
    first = run(cases, "x.cas", span=3)
    totals = counts.sum(axis=0) + np.array([20, 0, 7, 8])
    expected = totals * (36 + 35) / totals.sum()
    assert members(first, slice=date(2024, 3, 7)) == pytest.approx(
        {"c": expected[2], "d": expected[3]}
    )
    shrink_tasks(monkeypatch, 10)
    assert run(cases + "b 50 2024/3/8\n", "x.cas", span=3).computed == ["2024-03-08"]
    assert len(run(cases + "b 1 2024/3/1\n", "x.cas", span=3).computed) == 7


def test_the_space_time_null_leaves_a_population_aside():
    _, cases = steady_town_and_a_rise()
    result = run(cases, "x.cas", files=PEOPLE, last=1, null="space-time")
    assert set(members(result)) == {"c", "d"}
    assert any("--baselines is not read" in warning for warning in result.warnings)


def test_fractional_counts_get_a_warning_where_whole_ones_are_drawn():
    rows = "node,observed\na,0\nb,0.2\nc,0.1\nd,0\n"
    result = run(rows, replicates=99)
    assert result.findings["p_value"].to_pylist() == [1]
    assert any("not whole numbers" in warning for warning in result.warnings)
    assert not any("whole" in w for w in run(rows, replicates=9, null="permutation").warnings)
