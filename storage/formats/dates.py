"""Dates written as text."""

from contextlib import suppress
from datetime import datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from storage.schema import Column, matches

_TIME = r"(?:[T ].*)?"
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-zA-Z]*\.?"
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
NO_DATE = r"(?i:|na|n/a|#n/a|nan|nat|null|none|unknown|n\.d\.|-|\\N)"
# Seconds since 1970, or thousandths and so on, of any time from 1973 to 2286.
UNIX_TIME = r"\d{9,10}(?:\d{3}){0,3}(?:\.\d+)?"
CONVERT_UNIX_TIME = "Convert it to dates, as pandas.to_datetime(column, unit='s') does for seconds."
_Y, _M, _D = r"(?P<y>\d{4})", r"(?P<m>\d\d?)", r"(?P<d>\d\d?)"
_DATES = (
    rf"{_Y}(?:[.,]0+)?",
    rf"{_Y}[-/.]{_M}(?:[-/.]{_D})?{_TIME}",
    rf"{_Y}(?P<m>0[1-9]|1[0-2])(?P<d>[0-3]\d){_TIME}",
    rf"(?:{_D}\. ?)?{_M}\. ?{_Y}{_TIME}",
    rf"{_M}[-/]{_Y}",
    # Whether the day or the month comes first makes no difference to the year.
    rf"(?:\d\d?[-/.] ?)?\d\d?[-/.] ?{_Y}{_TIME}",
    rf"(?:[A-Za-z]+,? )?{_D}\.?[- ](?P<m>{_MONTH})[- ]{_Y}{_TIME}",
    rf"(?:[A-Za-z]+,? )?(?P<m>{_MONTH})[- ](?:{_D}[a-z]*,? )?{_Y}{_TIME}",
    rf"{_Y}[- ](?P<m>{_MONTH})(?:[- ]{_D})?",
)


def as_date(year: NDArray, month: NDArray, day: NDArray) -> NDArray[np.int64]:
    """Return dates as numbers such as 19990531, with 00 for an unknown month or day."""
    has_month = (month >= 1) & (month <= 12)
    return year * 10_000 + has_month * (month * 100 + day * (day <= 31))


def dates_of_text(text: pa.Array) -> NDArray[np.int64]:
    """Parse dates in any common format to YYYYMMDD, or to 0 if there is no four-digit year."""
    dates, left = np.zeros(len(text), np.int64), np.arange(len(text))
    for pattern in _DATES:
        found = pc.extract_regex(text.take(left), f"^{pattern}$")
        is_found = found.is_valid().to_numpy(zero_copy_only=False)
        parts = dict(zip([f.name for f in found.type], found.drop_null().flatten(), strict=True))
        year, month, day = (
            month_or_number(parts[name]) if name in parts else np.zeros(1, np.int64)
            for name in "ymd"
        )
        dates[left[is_found]] = as_date(year, month, day)
        left = left[~is_found]
    return dates


def month_or_number(text: pa.Array) -> NDArray[np.int64]:
    """Return each text as a number, or as the month whose name it starts with, or else 0."""
    named = pc.index_in(pc.ascii_lower(pc.utf8_slice_codeunits(text, 0, 3)), pa.array(_MONTHS))
    digits = pc.struct_field(pc.extract_regex(text, r"^(?P<n>\d{1,4})(?:\.0)?$"), 0)
    return pc.coalesce(digits.cast(pa.int64()), pc.add(named, 1)).fill_null(0).to_numpy()


def dates_before(dates: NDArray[np.int64], spans: pa.Array) -> NDArray[np.int64]:
    """Return each date minus a duration such as P2Y3M or -P1Y0M5D, or 0 if that is invalid."""
    found = pc.extract_regex(
        spans, r"^(?P<s>-?)P(?:(?P<y>\d{1,4})Y)?(?:(?P<m>\d{1,4})M)?(?:(?P<d>\d{1,4})D)?$"
    )
    minus, *parts = found.flatten()
    sign = np.where(pc.equal(minus, "-").fill_null(False).to_numpy(zero_copy_only=False), -1, 1)
    years, months, days = (sign * month_or_number(part) for part in parts)
    has_month, has_day = (
        (dates % unit > 0) & pc.not_equal(part, "").fill_null(False).to_numpy(zero_copy_only=False)
        for unit, part in ((10_000, parts[1]), (100, parts[2]))
    )
    ordinal = (dates // 10_000 - 1970 - years) * 12 + (dates // 100 % 100).clip(1) - 1 - months
    start = ordinal.astype("datetime64[M]").astype("datetime64[D]")
    when = start + np.where(has_day, dates % 100 - 1 - days, 0).astype("timedelta64[D]")
    month = when.astype("datetime64[M]")
    year, day = month.astype(np.int64) // 12 + 1970, (when - month).astype(np.int64) + 1
    earlier = as_date(year, has_month * (month.astype(np.int64) % 12 + 1), has_day * day)
    return np.where(found.is_valid().to_numpy(zero_copy_only=False) & (dates > 0), earlier, 0)


def iso_dates(column: Column, text: pa.Array) -> pa.Array:
    """Rewrite the dates among slice names as year-month-day, so that they sort by time."""
    distinct = pc.unique(text)
    if matches(distinct, rf".*\b{_MONTH}[- ].*\d").true_count:
        named = pa.array(map(_from_month_name, distinct.to_pylist()), text.type)
        text, distinct = named.take(pc.index_in(text, distinct)), pc.unique(named)
    loose = rf"(?:\d\d?[-/.]\d\d?[-/.]\d{{4}}|\d\d?/\d\d?/\d\d|\d{{4}}[-/.]\d\d?[-/.]\d\d?){_TIME}"
    if not matches(distinct, loose).true_count:
        return text
    if matches(distinct, NO_DATE).true_count:  # as text, it would be the newest slice
        column.refuse(matches(text, NO_DATE), "has no date", "Fill in or remove those rows.")
    # With dots the day always comes first. With slashes or dashes it depends on the country.
    normalised = pc.replace_substring_regex(distinct, r"^(\d\d?)\.(\d\d?)\.(\d{4})\b", r"\3-\2-\1")
    for pattern, replacement in (
        (r"^(\d{4})[-/.](\d\d?)[-/.](\d\d?)", r"\1-\2-\3"),
        (r"^(\d{4})-(\d)-", r"\1-0\2-"),
        (r"^(\d{4}-\d\d)-(\d)($|[T ])", r"\1-0\2\3"),
        (r"^(\d{4}-\d\d-\d\d[T ])(\d):", r"\10\2:"),
    ):
        normalised = pc.replace_substring_regex(normalised, pattern, replacement)
    places = pc.index_in(text, distinct)
    column.refuse(
        matches(normalised, rf"\d\d?[-/]\d\d?[-/](?:\d\d)?\d\d{_TIME}").take(places),
        "has dates that could be day-first or month-first",
        "Write them as year-month-day, such as 2024-02-01.",
    )
    return normalised.take(places)


def _from_month_name(text: str) -> str:
    words = " ".join(text.replace(",", " ").replace("-", " ").split())
    for layout in ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y"):
        with suppress(ValueError):
            return datetime.strptime(words, layout).date().isoformat()
    return text
