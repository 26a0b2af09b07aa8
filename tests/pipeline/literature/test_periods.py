"""Quarters and months, and a newest period that is not over."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import pipeline
from pipeline.literature.periods import Calendar
from tests.support.exports import counts, slice_tables

DATED = [(1, "2021-01-05"), (2, "2021-04-30"), (3, "2021-07-01"), (4, "2021-09-30")]
PAIRS = [(2, 1), (3, 2), (4, 2)]


@pytest.mark.parametrize(
    ("period", "observed"),
    [
        ("year", {2021: [2, 1]}),
        ("quarter", {"2021-Q2": [1], "2021-Q3": [2]}),
        ("month", {"2021-04": [1], "2021-07": [1], "2021-09": [1]}),
    ],
)
def test_slices(period, observed, tmp_path):
    slice_tables(tmp_path, PAIRS, DATED, "--period", period, column="date")
    assert counts(tmp_path / "out") == (4, observed)


def test_years_cannot_be_cut_into_months(tmp_path):
    assert (
        "--period year" in slice_tables(tmp_path, PAIRS, None, "--period", "month", status=2).stderr
    )


def test_the_last_date_of_an_incomplete_period_is_shown(tmp_path):
    dated = [(1, "2019-12-20"), (2, "2020-12-21"), (3, "2021-01-03"), (4, "2021-01-20")]
    assert "2021-01-20" in slice_tables(tmp_path, PAIRS, dated, column="date").stderr


def daily(first, last):
    days = (first + timedelta(n) for n in range((last - first).days + 1))
    return [int(f"{day:%Y%m%d}") for day in days]


@pytest.mark.parametrize(
    ("unit", "dates", "why"),
    [
        ("year", daily(date(2018, 1, 1), date(2020, 12, 29)), None),
        ("year", daily(date(2018, 1, 1), date(2020, 10, 2)), "its last date is 2020-10-02"),
        ("month", daily(date(2020, 1, 1), date(2020, 10, 9)), "its last date is 2020-10-09"),
        ("quarter", daily(date(2020, 1, 1), date(2020, 9, 30)), None),
        ("year", [2018_10_20, 2019_10_25, 2020_10_22], None),  # a yearly conference
        ("year", [2019_00_00] * 100 + [2020_00_00] * 90, None),
        ("year", [2019_00_00] * 100 + [2020_00_00] * 20, "it has 20 papers, against 100"),
        ("year", [2023_00_00, 2024_00_00], "it has not ended yet"),
    ],
)
def test_incompleteness(unit, dates, why):
    said = Calendar(unit).incompleteness(
        *np.unique(dates, return_counts=True), today=date(2024, 6, 1)
    )
    assert said == why or said.startswith(why)


def test_a_heap_on_1_january_stands_for_the_year_alone(tmp_path):
    spread = [(n, f"2021-{n % 12 + 1:02d}-{n % 27 + 2:02d}") for n in range(1, 121)]
    pairs = [(3, 2), *((n, 12) for n in range(200, 230))]
    for size, first_quarter in ((3, [4]), (30, [1])):
        heap = [(n, "2021-01-01") for n in range(200, 200 + size)]
        result = slice_tables(
            tmp_path, [(24, 12), *pairs], spread + heap, "--period", "quarter", column="date"
        )
        assert counts(tmp_path / "out")[1]["2021-Q1"] == first_quarter
        assert ("1 January" in result.stderr) == (size == 30)


@pytest.mark.parametrize("ahead", [[1], [3, 4], [1, 1, 1]])
def test_a_period_that_has_not_begun_is_never_the_newest(ahead, tmp_path):
    now = date.today().year
    dated = [(1, now - 1), (2, now - 1), (3, now), (4, now)]
    dated += [(10 + n, now + years) for n, years in enumerate(ahead)]
    said = slice_tables(tmp_path, [*PAIRS, (10, 1)], dated).stderr
    assert counts(tmp_path / "out") == (4, {now - 1: [1], now: [2]})
    assert f"left out until it has begun: {len(ahead)}" in said
    assert f"the newest period, {now}, seems incomplete" in said


def test_a_simulation_may_run_into_the_future(tmp_path):
    now = date.today().year
    slice_tables(tmp_path, [(50, 1)], [(n, now + n // 20) for n in range(60)])
    assert counts(tmp_path / "out") == (60, {now + 2: [1]})


def test_a_venue_that_dates_all_its_papers_1_january_gives_only_years(tmp_path):
    papers = pd.DataFrame({"paper": range(412), "venue": ["Quarterly"] * 400 + ["Annals"] * 12})
    papers["date"] = [f"2021-{1 + 3 * (n % 4) * (n < 400):02}-01" for n in range(412)]
    citations = pd.DataFrame({"citing": [1, 2, 401], "cited": [0, 0, 0]})
    run = pipeline.areas(citations, papers, tmp_path, period="quarter", replicates=0)
    assert any("1 January" in warning and "12" in warning for warning in run.warnings)
    assert "400 in 4 slices" in run.record["literature"][0]
    assert "12 more have no quarter" in run.record["literature"][0]


@pytest.mark.parametrize("is_lake", [False, True])
def test_papers_that_have_only_a_year_are_told_to_lack_a_month(is_lake, tmp_path):
    citations = pd.DataFrame({"citing": [2, 3], "cited": [1, 1], "year": [2020, 2021]})
    papers = pd.DataFrame({"paper": [1, 2, 3], "date": ["2019-05", "2020", "2021"]})
    with pytest.raises(pipeline.InputError, match=r"(?s)a year and no month.*--period year"):
        pipeline.areas(citations, None if is_lake else papers, tmp_path, period="month")


def test_a_lake_that_starts_in_january_keeps_that_month_and_warns_of_a_gap(tmp_path):
    months = [1] * 200 + [2] * 20 + [4] * 20
    lake = {"src": range(1, 241), "dst": [0] * 240, "date": [f"2021-0{m}-01" for m in months]}
    run = pipeline.areas(pd.DataFrame(lake), out=tmp_path, period="month", replicates=0)
    assert "240 read, 240 kept" in run.record["literature"][1]
    assert any("no citations in '2021-03'" in warning for warning in run.warnings)
