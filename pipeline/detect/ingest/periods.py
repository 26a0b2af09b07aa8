"""Calendar periods as slices: the period of each date, and all periods between two dates."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from storage.errors import InputError, quote
from storage.formats import CONVERT_UNIX_TIME, UNIX_TIME, dates_of_text
from storage.tables import KeyType

MOST_PERIODS = 40_000  # over a century of days; more come from a mistyped year
MOST_QUIET_PERIODS = 366  # that --slice may add after the last date; more come from a typing error
DAY = np.timedelta64(1, "D")
_EPOCH = date(1970, 1, 1)  # a Thursday
_ISO_WEEK = re.compile(r"(\d{4})-?[Ww](\d\d?)")
_TYPES = {
    "day": KeyType(pa.date32(), pa.date32()),
    "week": KeyType(pa.large_string(), pa.string()),
    "month": KeyType(pa.large_string(), pa.string()),
    "year": KeyType(pa.int64(), pa.int64()),
}


@dataclass(frozen=True)
class Periods:
    """Days, ISO weeks, months or years, each numbered from the one that holds 1 January 1970.

    They are named as in 2024-03-04, 2024-W10, 2024-03 and 2024, which sort in the order of time.
    """

    unit: str
    source_type: KeyType  # of the dates in the input
    path: str  # of their table, for messages
    step: int = 1  # 7 for days that each stand for a week

    @property
    def slice_type(self) -> KeyType:
        return _TYPES[self.unit]

    def numbers(self, keys: pa.Array) -> NDArray[np.int64]:
        """Return the period of each date. Raise InputError if a key is not a date fine enough."""
        days = self.days(keys)
        if self.unit == "week":
            return (days.astype(np.int64) + 3) // 7
        return days.astype(f"datetime64[{self.unit[0].upper()}]").astype(np.int64)

    def names(self, numbers: NDArray) -> pa.Array:
        """Return the names of some periods, in the type that slices are compared in."""
        if self.unit == "week":
            weeks = ((_EPOCH + timedelta(weeks=n)).isocalendar() for n in numbers.tolist())
            return pa.array((f"{w.year:04}-W{w.week:02}" for w in weeks), pa.large_string())
        if self.unit == "month":
            return pa.array(numbers.astype("datetime64[M]").astype(str), pa.large_string())
        return pa.array(numbers + 1970 if self.unit == "year" else numbers.astype("datetime64[D]"))

    def of(self, keys: pa.Array) -> pa.Array:
        """Return the name of the period that holds each date."""
        distinct, places = np.unique(self.numbers(keys), return_inverse=True)
        return self.names(distinct).take(places)

    def covering(self, keys: pa.Array, wanted: list[str]) -> pa.Array:
        """Return every period from the first date to the last, or on to one that is `wanted`."""
        numbers = self.numbers(keys)
        first, last = int(numbers.min()), int(numbers.max())
        if last - first >= MOST_PERIODS:
            ends = map(quote, map(str, self.names(np.array([first, last])).to_pylist()))
            raise InputError(
                f"{self.path}: the dates run from {' to '.join(ends)}, which is over "
                f"{MOST_PERIODS:,} {self.unit}s. Correct the wrong date, or use a longer --period."
            )
        later = [last]
        for text in wanted:
            with suppress(InputError):  # it is then refused as a slice that does not exist
                later.append(int(self.numbers(pa.array([text.strip()]))[0]))
        stop = max(number for number in later if number <= last + MOST_QUIET_PERIODS) + 1
        return self.names(np.arange(first, stop, self.step))

    def name_of(self, text: str) -> str:
        """Return the name of the period that holds a date, or other text as it is."""
        with suppress(InputError):
            return str(self.of(pa.array([text.strip()]))[0].as_py())
        return text

    def days(self, keys: pa.Array) -> NDArray:
        """Return each key's day, or for a month or a year its first."""
        if pa.types.is_temporal(keys.type):
            local = pc.local_timestamp(keys) if getattr(keys.type, "tz", None) else keys
            return local.cast(pa.date32()).to_numpy(zero_copy_only=False)
        text = keys.cast(pa.large_string())
        if self.unit != "day" and pc.match_substring(text, "w", ignore_case=True).true_count:
            text = pa.array(map(_thursday, text.to_pylist()), pa.large_string())
        dates = dates_of_text(text)
        year, month, day = dates // 10_000, dates // 100 % 100, dates % 100
        months = ((year - 1970) * 12 + month.clip(1) - 1).astype("datetime64[M]")
        days = months.astype("datetime64[D]") + (day.clip(1) - 1) * DAY
        finest = {"year": year, "month": month}.get(self.unit, day)
        is_bad = (finest == 0) | (year < 1) | (days.astype("datetime64[M]") != months)
        if is_bad.any():
            bad = keys[int(np.argmax(is_bad))].as_py()
            way_out = "Write dates as year-month-day, or use a longer --period."
            if re.fullmatch(UNIX_TIME, str(bad)):
                way_out = f"It seems to be Unix time. {CONVERT_UNIX_TIME}"
            raise InputError(
                f"{self.path}: the slices are {self.unit}s, so each date must tell its "
                f"{self.unit}, and {quote(bad)} does not. {way_out}"
            )
        return days


def _thursday(text: str) -> str:
    """Return the middle day of a week such as 2024-W09, and any other text as it is."""
    if week := _ISO_WEEK.fullmatch(text):
        with suppress(ValueError):
            return date.fromisocalendar(int(week[1]), int(week[2]), 4).isoformat()
    return text


def are_weekly(days: NDArray) -> bool:
    """Return whether distinct days, in order, seem each to stand for a week."""
    gaps = np.diff(days).astype(np.int64)
    # Three gaps are all whole weeks by chance once in 343 files.
    return len(gaps) >= 2 and not (gaps % 7).any() and (len(gaps) >= 3 or bool((gaps == 7).all()))


def are_monthly(days: NDArray) -> bool:
    """Return whether three or more distinct days are the same day of their months, or the last."""
    return len(days) >= 3 and any(
        len(np.unique(some - some.astype("datetime64[M]"))) == 1 for some in (days, days + DAY)
    )
