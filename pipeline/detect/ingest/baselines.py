"""A baseline that is known at some times, at the time of any slice."""

import re
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from storage.errors import InputError, quote_all
from storage.formats import dates_of_text


class Timeline(NamedTuple):
    """The times of the baselines' layers, and those of the run's slices, on one axis."""

    known: NDArray
    wanted: NDArray
    interpolates: bool  # or else takes the nearest
    is_exact: bool = False  # an amount holds only at its own time, as a count of controls does

    @classmethod
    def of(
        cls, known: Sequence[object], wanted: Sequence[object], path: str, has_short_years: bool
    ) -> Self:
        """From names, which are one None for a table that has no slices."""
        if len(known) == 1 or wanted[0] is None:
            times = np.arange(len(known), dtype=float) if len(known) == 1 else _axis(known)
            return cls(times, np.full(len(wanted), (times.min() + times.max()) / 2), True)
        census, days = _days(known), _days(wanted)
        if has_short_years and census is None and days is not None:
            census = _days(_with_century(known, days))
        elif has_short_years and days is None and census is not None:
            days = _days(_with_century(wanted, census))
        if census is not None and days is not None:
            return cls(census, days, True)
        names = [*known, *wanted]
        if all(isinstance(name, int) for name in names):
            ours, theirs = np.array(known, float), np.array(wanted, float)
            meet = ours.min() <= theirs.max() and theirs.min() <= ours.max()
            if meet or (census is None and days is None):  # not years against week numbers
                return cls(ours, theirs, True)
        if set(map(str, known)).isdisjoint(map(str, wanted)):
            raise InputError(
                f"{path}: its slices, such as {quote_all(known)}, cannot be placed among those of "
                f"the nodes, such as {quote_all(wanted)}. Write both as dates, or both alike."
            )
        ranks = np.unique(list(map(str, names)), return_inverse=True)[1].astype(float)
        return cls(ranks[: len(known)], ranks[len(known) :], False)

    @classmethod
    def matching(cls, count: int) -> Self:
        """Return the timeline of counts that are in the run's own slices."""
        times = np.arange(count, dtype=float)
        return cls(times, times, False, True)

    @classmethod
    def own(cls, slices: Sequence[object]) -> Self:
        """For baselines that the nodes table has itself."""
        times = _axis(slices)
        return cls(times, times, False)


def first_jump(slices: Sequence[object]) -> Sequence[object]:
    """Two slices in a row between which one seems to be missing, or that are out of order."""
    steps = np.diff(_axis(slices))
    jumps = np.flatnonzero((steps > 1.5 * np.abs(steps).min(initial=np.inf)) | (steps < 0))
    return slices[jumps[0] : jumps[0] + 2] if len(jumps) else ()


def _axis(names: Sequence[object]) -> NDArray:
    days = _days(names)
    if days is not None and len(set(days)) == len(days):
        return days
    are_numbers = all(isinstance(name, int) for name in names)
    return np.array(names if are_numbers else range(len(names)), float)


def _with_century(names: Sequence[object], days: NDArray) -> Sequence[object]:
    """Years of two digits, as the ones nearest to these days."""
    if not all(re.fullmatch(r"[0-9]{1,2}", str(name)) for name in names):
        return names
    years = np.array([int(str(name)) for name in names])
    middle = 1970 + np.median(days) / 365.25
    return (years + 100 * np.rint((middle - years) / 100).astype(int)).tolist()


def _numbered_periods(texts: list[str]) -> list[str]:
    """Weeks such as 2024-W09 as dates. Numbers such as 202409 are months, unless one is over 12."""
    pattern = r"(19[0-9]{2}|2[01][0-9]{2})(-?[Ww])?([0-5][0-9]|(?<=[Ww])[1-9])"
    found = [match for text in texts if (match := re.fullmatch(pattern, text))]
    if len(found) < len(texts):
        return texts
    if all(not match[2] and 1 <= int(match[3]) <= 12 for match in found):
        return [f"{match[1]}-{match[3]}" for match in found]
    thursdays = (
        date.fromisocalendar(int(m[1]), 1, 4) + timedelta(weeks=int(m[3]) - 1) for m in found
    )
    return list(map(str, thursdays))


def _days(names: Sequence[object]) -> NDArray | None:
    """Since 1970, to the middle of each year, month, week or day. None unless all are such."""
    dates = dates_of_text(pa.array(_numbered_periods(list(map(str, names))), pa.string()))
    if not dates.all():
        return None
    year, month, day = dates // 10_000, dates // 100 % 100, dates % 100
    months = (year - 1970) * 12 + np.where(month > 0, month - 1, 6)
    firsts = months.astype("datetime64[M]").astype("datetime64[D]").astype(float)
    return firsts + np.where(day > 0, day - 1, np.where(month > 0, 14, 0))


class Series(NamedTuple):
    """Each cell's amounts in the order of time."""

    cells: NDArray  # distinct and ascending
    starts: NDArray
    keys: NDArray  # of each row: its cell's place, and then the rank of its time
    times: NDArray
    amounts: Mapping[str, NDArray]
    timeline: Timeline

    @classmethod
    def of(
        cls, cells: NDArray, layers: NDArray, amounts: Mapping[str, NDArray], timeline: Timeline
    ) -> Self:
        distinct, places = np.unique(cells, return_inverse=True)
        ranks = np.argsort(np.argsort(timeline.known, kind="stable"))
        keys = places * len(ranks) + ranks[layers]
        order = np.argsort(keys)
        starts = np.searchsorted(places[order], np.arange(len(distinct) + 1))
        ordered = {role: column[order] for role, column in amounts.items()}
        return cls(distinct, starts, keys[order], timeline.known[layers[order]], ordered, timeline)

    def at(self, cells: NDArray, layer: int) -> tuple[dict[str, NDArray], NDArray]:
        """The amounts in one slice, with the ends held, and which cells have any."""
        known, time = self.timeline.known, self.timeline.wanted[layer]
        is_known = np.isin(cells, self.cells)
        places = np.searchsorted(self.cells, cells[is_known])
        after = np.searchsorted(self.keys, places * len(known) + np.count_nonzero(known <= time))
        first, last = self.starts[places], self.starts[places + 1] - 1
        before, after = np.clip(after - 1, first, last), np.clip(after, first, last)
        length = self.times[after] - self.times[before]
        share = np.divide(time - self.times[before], length, out=0 * length, where=length > 0)
        share = share if self.timeline.interpolates else share > 0.5
        before, after = np.where(share < 1, before, after), np.where(share > 0, after, before)
        amounts = {role: np.zeros(len(cells)) for role in self.amounts}
        for role, column in self.amounts.items():
            amounts[role][is_known] = column[before] + share * (column[after] - column[before])
            if self.timeline.is_exact:
                amounts[role][is_known] *= self.times[before] == time
        return amounts, is_known
