"""Give each code its period, once the dates of all shards are known."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.citations.papers import NOT_LISTED, Papers
from pipeline.citations.periods import UNDATED, Calendar
from pipeline.citations.records import Catalogue, Listed
from pipeline.reading import Chain, ColumnChain, Vocabulary, whole
from storage.faults import Faults
from storage.files import Folder
from storage.output import ArrayRef, ScratchFile, TableRef
from storage.schema import is_text
from storage.tables import KeyType

NO_MONTH = "papers whose date has no month, which are taken to be undated"
FUTURE = "papers of a lone year in the future, which are taken to be undated"
LONE_SHARE = 0.01


@dataclass(frozen=True)
class Census:
    """How many papers have each date."""

    calendar: Calendar
    today: date
    dates: NDArray
    counts: NDArray
    is_respelled: bool

    @classmethod
    def of(cls, shards: Sequence[Listed], calendar: Calendar, today: date) -> "Census":
        dates = sum((shard.dates for shard in shards), Counter())
        columns = (np.array(list(column), np.int64) for column in (dates, dates.values()))
        is_respelled = any(shard.is_respelled for shard in shards)
        return cls(calendar, today, next(columns), next(columns), is_respelled)

    def slips(self) -> list[int]:
        """Lone years in the future. One such as 2099 would otherwise become the newest period."""
        sizes = np.bincount(self.dates // 10_000, self.counts * (self.dates > 0))
        years, slips = np.flatnonzero(sizes).tolist(), []
        for year, before in pairwise(years[::-1]):
            is_lone = sizes[year] <= max(LONE_SHARE * sizes.sum(), 1) and year > before + 1
            if year <= self.today.year + 1 or not is_lone:
                break
            slips.append(year)
        return slips

    def periods(self, dates: NDArray) -> NDArray[np.int32]:
        return self.calendar.periods(np.where(np.isin(dates // 10_000, self.slips()), 0, dates))


class Dated(NamedTuple):
    """By code, for one shard."""

    published: ArrayRef
    updated: ArrayRef
    texts: dict[str, TableRef]
    faults: Faults


def date_shard(
    scratch: Folder, catalogue: Catalogue, census: Census, shard: int, listed: TableRef
) -> Dated:
    records, keys, faults = listed.load(), catalogue.keys, Faults()
    dates = records["published"].to_numpy()
    periods, is_slip = census.periods(dates), np.isin(dates // 10_000, census.slips())
    is_vague = (dates > 0) & (periods == UNDATED) & ~is_slip
    for reason, which in ((FUTURE, is_slip), (NO_MONTH, is_vague)):
        rows = np.flatnonzero(which)
        faults.add(reason, len(rows), catalogue.examples(records, rows))
    first, stop = keys.starts[shard : shard + 2]
    row = np.full(stop - first, -1)
    row[records["code"].to_numpy() - first] = np.arange(len(records))
    names = [name for name in ("written", "label") if name in records.column_names]
    texts = {name: whole(records[name]).take(pa.array(row, mask=row < 0)) for name in names}
    written = texts.pop("written")
    if census.is_respelled:
        canonical = keys.id_type.restore(keys.shard(shard)).cast(pa.large_string())
        texts["written"] = pc.coalesce(written, canonical)
    with ScratchFile(scratch) as file:
        return Dated(
            file.add_array(np.append(periods, NOT_LISTED).astype(np.int32)[row]),
            file.add_array(np.append(records["updated"].to_numpy(), 0)[row]),
            {name: file.add_table(pa.table({name: text})) for name, text in texts.items()},
            faults,
        )


def papers_of(
    keys: Vocabulary, paper_of: Chain | None, census: Census, shards: Sequence[Dated]
) -> Papers:
    texts = {name: ColumnChain([s.texts[name] for s in shards]) for name in shards[0].texts}
    if census.is_respelled:
        text = keys.id_type.restored if is_text(keys.id_type.restored) else pa.string()
        keys = Vocabulary(texts["written"], KeyType(pa.large_string(), text))
    periods = census.periods(census.dates)
    dates, counts = (column[periods != UNDATED] for column in (census.dates, census.counts))
    return Papers(
        keys,
        paper_of,
        Chain([shard.published for shard in shards]),
        Chain([shard.updated for shard in shards]),
        texts.get("label"),
        census.calendar,
        np.unique(periods[periods != UNDATED]).tolist(),
        int(counts.sum()),
        int(census.counts.sum() - counts.sum()),
        census.calendar.incompleteness(dates, counts, census.today) if len(dates) else None,
    )
