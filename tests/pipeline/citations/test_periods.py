"""Quarters and months, and a newest period that is not over."""

from datetime import date, timedelta

import numpy as np
import pytest

from pipeline.citations.periods import Calendar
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
