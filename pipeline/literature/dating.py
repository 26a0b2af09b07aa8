"""Assign each paper to a period, once the dates in all partitions have been counted."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from graphmp.cohorts import future_is_mistaken
from pipeline.literature.papers import LEFT_OUT, NOT_LISTED, Papers
from pipeline.literature.periods import UNDATED, Calendar
from pipeline.literature.records import TEXTS, Catalogue, Listed
from pipeline.reading import ChunkedArray, ChunkedColumn, Dictionary, whole
from storage.faults import Faults
from storage.files import Folder
from storage.output import ArrayRef, ScratchFile, TableRef
from storage.schema import is_text
from storage.tables import ONLY_CITED, WITHDRAWN, KeyType

NO_MONTH = "papers whose date has no month, which are taken to be undated"
NEW_YEAR = (
    "papers dated 1 January, so many that it must stand for the year alone, "
    "which are taken to be undated"
)
FUTURE = "papers dated in a future period, which are left out until it has begun"
# 1 January stands for "no month" if it has clearly more papers than the other days in use:
# by a share that a January issue does not explain, and by more than chance does.
NEW_YEAR_EXCESS, NEW_YEAR_DEVIATIONS = 1.15, 3.5
# So it does for a venue that dates all its papers so, if they are too many for chance.
FEWEST_OF_A_VENUE = 10


@dataclass(frozen=True)
class DateCounts:
    """The number of papers with each date, from which unreliable dates are recognised."""

    calendar: Calendar
    today: date
    dates: NDArray
    counts: NDArray
    has_other_forms: bool
    texts: frozenset[str]
    are_first_appearances: bool  # which heap up at the start of the input
    yearly_venues: list[str]  # their dates are counted as years

    @classmethod
    def of(
        cls, partitions: Sequence[Listed], catalogue: Catalogue, calendar: Calendar, today: date
    ) -> "DateCounts":
        dates = Counter[int]()
        for each in partitions:
            dates.update(each.dates)  # a sum would drop the dates that have no paper
        by_venue = [row for each in partitions for row in each.venues]
        yearly = _yearly_venues(by_venue)
        for _, day, papers in (row for row in by_venue if row[0] in yearly):
            dates.update({day: -papers, day - 101: papers})
            if not dates[day]:
                del dates[day]
        columns = (np.array(list(column), np.int64) for column in (dates, dates.values()))
        has_other_forms = any(each.has_other_forms for each in partitions)
        texts = frozenset().union(*(each.texts for each in partitions))
        facts = has_other_forms, texts, catalogue.by_first_appearance, sorted(yearly)
        return cls(calendar, today, next(columns), next(columns), *facts)

    @cached_property
    def new_year_means_no_month(self) -> bool:
        """Return whether 1 January is how the source writes a date that is only a year."""
        if self.are_first_appearances:
            return not np.any(self.dates % 10_000 > 101)
        by_day = np.bincount(self.dates % 10_000, self.counts, minlength=103)
        others = by_day[102:]
        usual = others[others >= others.max() / 2].mean()  # such as the first days of months
        chance = NEW_YEAR_DEVIATIONS * np.sqrt(usual + 1)
        return by_day[101] > max(NEW_YEAR_EXCESS * usual, usual + chance, others.max())

    @cached_property
    def has_real_dates(self) -> bool:
        """Return whether the dates are real ones, so that a future date is a mistake."""
        papers = self.counts * (self.dates > 0)
        return future_is_mistaken(self.dates // 10_000, papers, self.today.year)

    def trusted(self, dates: NDArray) -> NDArray:
        """Return the dates, with 1 January reduced to its year if it only stands for that."""
        return dates - 101 * (dates % 10_000 == 101) if self.new_year_means_no_month else dates

    def is_future(self, dates: NDArray) -> NDArray[np.bool_]:
        """Return which dates are in a period that has not begun."""
        now = self.calendar.periods(np.array([int(f"{self.today:%Y%m%d}")]))[0]
        is_later = (dates // 10_000 > self.today.year) | (self.calendar.periods(dates) > now)
        return is_later & self.has_real_dates

    def periods(self, dates: NDArray) -> NDArray[np.int32]:
        return self.calendar.periods(np.where(self.is_future(dates), 0, self.trusted(dates)))


def _yearly_venues(by_venue: Sequence[tuple[str, int, int]]) -> set[str]:
    """Return the venues that date all their papers 1 January."""
    papers, dated = Counter[str](), {venue for venue, day, _ in by_venue if not day}
    for venue, _, count in by_venue:
        papers[venue] += count
    return {venue for venue in papers.keys() - dated if papers[venue] >= FEWEST_OF_A_VENUE}


class Dated(NamedTuple):
    """The columns of `Papers` for one partition."""

    published: ArrayRef
    stated: ArrayRef
    updated: ArrayRef
    texts: dict[str, TableRef]
    faults: Faults


def date_papers(
    scratch: Folder, catalogue: Catalogue, date_counts: DateCounts, codes: range, listed: TableRef
) -> Dated:
    """Store the period, update time and texts of each code in one partition.

    `listed` holds the partition's records, and `codes` is its range of codes.
    """
    records, keys, faults = listed.load(), catalogue.keys, Faults()
    published, updated = (records[name].to_numpy() for name in ("published", "updated"))
    is_listed = (published != WITHDRAWN) & (updated != ONLY_CITED)
    dates = published * is_listed
    is_new_year = dates % 10_000 == 101
    if date_counts.yearly_venues and "venue" in records.column_names:
        is_yearly = pc.is_in(records["venue"], pa.array(date_counts.yearly_venues)).to_numpy()
        dates = dates - 101 * (is_new_year & is_yearly)
    periods, is_future = date_counts.periods(dates), date_counts.is_future(dates)
    is_vague = (dates > 0) & (periods == UNDATED) & ~is_future
    for reason, which in (
        (FUTURE, is_future),
        (NO_MONTH, is_vague & ~is_new_year),
        (NEW_YEAR, is_vague & is_new_year),
    ):
        rows = np.flatnonzero(which)
        faults.add(reason, len(rows), catalogue.examples(records, rows))
    periods = np.select([is_listed, published == WITHDRAWN], [periods, LEFT_OUT], NOT_LISTED)
    # A reference gives only a year, so its work is put in the last period of that year.
    stated = date_counts.calendar.periods(
        (published + 12_00) * (updated == ONLY_CITED) * (published > 0)
    )
    row = np.full(len(codes), -1)
    row[records["code"].to_numpy() - codes.start] = np.arange(len(records))

    def by_code(name: str) -> pa.Array:
        if name not in records.column_names:
            return pa.nulls(len(row), pa.large_string())
        return whole(records[name]).take(pa.array(row, mask=row < 0))

    texts = {name: by_code(name) for name in TEXTS if name in date_counts.texts}
    if date_counts.has_other_forms:
        canonical = keys.id_type.restore(keys.ids.load(codes)).cast(pa.large_string())
        texts["written"] = pc.coalesce(by_code("written"), canonical)
    with ScratchFile(scratch) as file:
        return Dated(
            file.add_array(np.append(periods, NOT_LISTED).astype(np.int32)[row]),
            file.add_array(np.append(stated, UNDATED).astype(np.int32)[row]),
            file.add_array(np.append(updated, 0)[row]),
            {name: file.add_table(pa.table({name: text})) for name, text in texts.items()},
            faults,
        )


def papers_of(
    keys: Dictionary,
    paper_of: ChunkedArray | None,
    date_counts: DateCounts,
    partitions: Sequence[Dated],
) -> Papers:
    """Combine the dated partitions into one `Papers`, which refers to their stored columns."""
    texts = {
        name: ChunkedColumn([s.texts[name] for s in partitions]) for name in partitions[0].texts
    }
    if date_counts.has_other_forms:
        text = keys.id_type.restored if is_text(keys.id_type.restored) else pa.string()
        keys = Dictionary(texts.pop("written"), KeyType(pa.large_string(), text), keys.starts)
    periods = date_counts.periods(date_counts.dates)
    dates, counts = (
        column[periods != UNDATED] for column in (date_counts.dates, date_counts.counts)
    )
    known, numbers = np.unique(periods[periods != UNDATED], return_inverse=True)
    return Papers(
        keys,
        paper_of,
        ChunkedArray([each.published for each in partitions]),
        ChunkedArray([each.stated for each in partitions]),
        ChunkedArray([each.updated for each in partitions]),
        texts,
        date_counts.calendar,
        known.tolist(),
        np.bincount(numbers, counts).astype(np.int64).tolist(),
        date_counts.periods,
        int(date_counts.counts[~date_counts.is_future(date_counts.dates)].sum() - counts.sum()),
        date_counts.calendar.incompleteness(date_counts.trusted(dates), counts, date_counts.today)
        if len(dates)
        else None,
    )
