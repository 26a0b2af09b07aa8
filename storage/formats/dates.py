"""Dates written as text."""

from contextlib import suppress
from datetime import datetime

import pyarrow as pa
import pyarrow.compute as pc

from storage.schema import Column, matches

_TIME = r"(?:[T ].*)?"
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-zA-Z]*\.?"
_NO_YEAR = r"(?i:|na|n/a|#n/a|nan|nat|null|none|unknown|n\.d\.|-|\\N)"
_WITH_YEAR = (
    r"(?P<year>\d{4})(?:[.,]0+)?",
    rf"(?P<year>\d{{4}})[-/.]\d\d?(?:[-/.]\d\d?)?{_TIME}",
    rf"(?P<year>\d{{4}})(?:0[1-9]|1[0-2])[0-3]\d{_TIME}",
    # Whether the day or the month comes first makes no difference to the year.
    rf"(?:\d\d?[-/.] ?)?\d\d?[-/.] ?(?P<year>\d{{4}}){_TIME}",
    rf"(?:[A-Za-z]+,? )?(?:\d\d?\.?[- ])?{_MONTH}[- ](?:\d\d?[a-z]*,? )?(?P<year>\d{{4}}){_TIME}",
    rf"(?P<year>\d{{4}})[- ]{_MONTH}(?:[- ]\d\d?)?",
)


def years_of_text(column: Column, text: pa.Array) -> pa.Array:
    """The year of each date, however it is spelled; null where the cell says there is none."""
    text = pc.utf8_trim_whitespace(text)
    years = pa.nulls(len(text), text.type)
    for pattern in _WITH_YEAR:
        if years.null_count > text.null_count:
            years = pc.coalesce(years, pc.struct_field(pc.extract_regex(text, f"^{pattern}$"), 0))
    column.refuse(
        pc.and_not(years.is_null(), matches(text, _NO_YEAR)),
        "has no four-digit year",
        "Write it as 1999 or 1999-05-31, or leave it empty if it is unknown.",
    )
    return years.cast(pa.int64())


def iso_dates(column: Column, text: pa.Array) -> pa.Array:
    """Respell the dates among slice names as year-month-day, so that they sort as time does."""
    distinct = pc.unique(text)
    if matches(distinct, rf".*\b{_MONTH}[- ].*\d").true_count:
        named = pa.array(map(_from_month_name, distinct.to_pylist()), text.type)
        text, distinct = named.take(pc.index_in(text, distinct)), pc.unique(named)
    loose = rf"(?:\d\d?[-/.]\d\d?[-/.]\d{{4}}|\d\d?/\d\d?/\d\d|\d{{4}}[-/.]\d\d?[-/.]\d\d?){_TIME}"
    if not matches(distinct, loose).true_count:
        return text
    # With dots the day always comes first. With slashes or dashes it depends on the country.
    spelled = pc.replace_substring_regex(distinct, r"^(\d\d?)\.(\d\d?)\.(\d{4})\b", r"\3-\2-\1")
    for pattern, replacement in (
        (r"^(\d{4})[-/.](\d\d?)[-/.](\d\d?)", r"\1-\2-\3"),
        (r"^(\d{4})-(\d)-", r"\1-0\2-"),
        (r"^(\d{4}-\d\d)-(\d)($|[T ])", r"\1-0\2\3"),
        (r"^(\d{4}-\d\d-\d\d[T ])(\d):", r"\10\2:"),
    ):
        spelled = pc.replace_substring_regex(spelled, pattern, replacement)
    places = pc.index_in(text, distinct)
    column.refuse(
        matches(spelled, rf"\d\d?[-/]\d\d?[-/](?:\d\d)?\d\d{_TIME}").take(places),
        "has dates that could be day-first or month-first",
        "Write them as year-month-day, such as 2024-02-01.",
    )
    return spelled.take(places)


def _from_month_name(text: str) -> str:
    words = " ".join(text.replace(",", " ").replace("-", " ").split())
    for layout in ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y"):
        with suppress(ValueError):
            return datetime.strptime(words, layout).date().isoformat()
    return text
