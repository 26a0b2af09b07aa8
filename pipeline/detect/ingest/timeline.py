"""A baseline that is known at some times, at the time of any slice."""

import re
from collections.abc import Mapping, Sequence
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

    @classmethod
    def of(cls, known: Sequence[object], wanted: Sequence[object], path: str) -> Self:
        """From names, which are one None for a table that has no slices."""
        if len(known) == 1 or wanted[0] is None:
            times = np.arange(len(known), dtype=float) if len(known) == 1 else _axis(known)
            return cls(times, np.full(len(wanted), (times.min() + times.max()) / 2), True)
        days, names = _days(wanted), [*known, *wanted]
        if days is not None and all(re.fullmatch(r"[0-9]{1,2}", str(name)) for name in known):
            middle = (
                1970 + np.median(days) / 365.25
            )  # a year of two digits is the one nearest to it
            known = [int(str(n)) + 100 * round((middle - int(str(n))) / 100) for n in known]
        if days is not None and (census := _days(known)) is not None:
            return cls(census, days, True)
        if all(isinstance(name, int) for name in names):
            return cls(np.array(known, float), np.array(wanted, float), True)
        if set(map(str, known)).isdisjoint(map(str, wanted)):
            raise InputError(
                f"{path}: its slices, such as {quote_all(known)}, cannot be placed among those of "
                f"the nodes, such as {quote_all(wanted)}. Write both as dates, or both alike."
            )
        ranks = np.unique(list(map(str, names)), return_inverse=True)[1].astype(float)
        return cls(ranks[: len(known)], ranks[len(known) :], False)

    @classmethod
    def own(cls, slices: Sequence[object]) -> Self:
        """For baselines that the nodes table has itself."""
        times = _axis(slices)
        return cls(times, times, False)


def first_jump(slices: Sequence[object]) -> Sequence[object]:
    """Two slices in a row between which one seems to be missing, or that are out of order."""
    steps = np.diff(_axis(slices))
    if all(isinstance(name, int) and 190_000 < name < 220_000 for name in slices):
        steps[steps > 45] = 1  # weeks or months such as 202452 and 202501
    jumps = np.flatnonzero((steps > 1.5 * np.abs(steps).min(initial=np.inf)) | (steps < 0))
    return slices[jumps[0] : jumps[0] + 2] if len(jumps) else ()


def _axis(names: Sequence[object]) -> NDArray:
    days = _days(names)
    if days is not None and len(set(days)) == len(days):
        return days
    are_numbers = all(isinstance(name, int) for name in names)
    return np.array(names if are_numbers else range(len(names)), float)


def _days(names: Sequence[object]) -> NDArray | None:
    """Since 1970, to the middle of each year, month or day. None unless all are dates."""
    dates = dates_of_text(pa.array(list(map(str, names)), pa.string()))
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
        return amounts, is_known
