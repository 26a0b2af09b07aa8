"""List the papers, each once, with its period."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeline.citations.periods import UNDATED, Calendar
from pipeline.citations.records import (
    OUTSIDE,
    arxiv_records,
    each_alias,
    listed_records,
    one_id_for_each_paper,
)
from pipeline.reading import Batch, Vocabulary, comparable, whole
from storage.errors import quote
from storage.faults import EXAMPLES, Faults
from storage.files import Folder
from storage.output import ArrayRef, ScratchFile, TableRef
from storage.schema import is_text
from storage.tables import KeyType

REPEATED = "rows that repeat a paper, and were left out"
CONFLICTING = "rows that give a paper another year than its first, and were left out"
NO_MONTH = "papers whose date has no month, which are taken to be undated"
FUTURE = "papers of a lone year in the future, which are taken to be undated"
LONE_SHARE = 0.01


@dataclass(frozen=True)
class Papers:
    """In the order of their canonical ids. A paper's code is its position here."""

    vocabulary: Vocabulary  # the ids as results give them
    keys: Vocabulary  # the ids as citations name them
    aliases: TableRef | None  # `id` and `code`, in place of `keys` if a paper has several
    published: ArrayRef  # a period, or UNDATED
    updated: ArrayRef
    labels: TableRef | None
    calendar: Calendar
    periods: list[int]  # those in which a paper was published
    undated: int
    outside: int
    incompleteness: str | None  # of the newest period

    def codes(self, keys: pa.Array) -> NDArray[np.int32]:
        """Of the paper that any id in each cell names, or -1."""
        aliases, owners = each_alias(keys) or (keys, None)
        if self.aliases is None:
            found = pc.index_in(aliases, self.keys.load())
        else:
            known = self.aliases.load()
            found = whole(known["code"]).take(pc.index_in(aliases, whole(known["id"])))
        codes = found.fill_null(-1).to_numpy()
        if owners is None:
            return codes
        return np.maximum.reduceat(codes, np.searchsorted(owners, np.arange(len(keys))))


@dataclass(frozen=True)
class Catalogue:
    """Where the records of papers are. Without `batches`, they are the `arxiv_ids`."""

    path: str
    id_type: KeyType
    calendar: Calendar
    today: date
    batches: Sequence[Batch] = ()
    arxiv_ids: TableRef | None = None
    outside: Sequence[TableRef] = ()


def list_papers(scratch: Folder, catalogue: Catalogue) -> tuple[Papers, Faults]:
    id_type, calendar, faults = catalogue.id_type, catalogue.calendar, Faults()
    tables = listed_records(id_type, catalogue.batches) + [ref.load() for ref in catalogue.outside]
    if catalogue.arxiv_ids is not None:
        tables.append(arxiv_records(id_type, catalogue.path, catalogue.arxiv_ids))
    records = pa.concat_tables(tables, promote_options="default")
    ids, aliases = one_id_for_each_paper(whole(records["id"]))
    records = _best_records(records.drop_columns("id").append_column("id", ids), catalogue, faults)
    dates, updated = records["published"].to_numpy().copy(), records["updated"].to_numpy()
    for reason, find in (
        (FUTURE, partial(_in_lone_future_years, today=catalogue.today)),
        (NO_MONTH, lambda dates: (dates > 0) & (calendar.periods(dates) == UNDATED)),
    ):
        rows = np.flatnonzero(find(dates))
        faults.add(reason, len(rows), _examples(records, rows, catalogue))
        dates[rows] = 0
    published, is_held = calendar.periods(dates), updated != OUTSIDE
    periods = np.unique(published[published != UNDATED]).tolist()
    incompleteness = calendar.incompleteness(dates[is_held], catalogue.today) if periods else None
    ids = whole(records["id"])
    with ScratchFile(scratch) as file:
        vocabulary = keys = Vocabulary(file.add_table(pa.table({"id": ids})), id_type)
        if records["written"].null_count < len(records):
            written = pc.coalesce(records["written"], id_type.restore(ids).cast(pa.large_string()))
            text = id_type.restored if is_text(id_type.restored) else pa.string()
            vocabulary = Vocabulary(
                file.add_table(pa.table({"id": written})), KeyType(pa.large_string(), text)
            )
        if aliases is not None:
            aliases = pa.table({"id": aliases["id"], "code": pc.index_in(aliases["paper"], ids)})
        papers = Papers(
            vocabulary,
            keys,
            None if aliases is None else file.add_table(aliases),
            file.add_array(published),
            file.add_array(updated),
            file.add_table(records.select(["label"])) if "label" in records.column_names else None,
            calendar,
            periods,
            int(np.count_nonzero(published == UNDATED)),
            int(np.count_nonzero(~is_held)),
            incompleteness,
        )
    return papers, faults


def _best_records(records: pa.Table, catalogue: Catalogue, faults: Faults) -> pa.Table:
    """One for each paper, whatever their order: the latest update, and then the earliest date."""
    dates = records["published"].to_numpy()
    vague = np.where(dates % 10_000 == 0, 9999, np.where(dates % 100 == 0, 99, 0))
    records = records.append_column("order", [np.where(dates > 0, dates + vague, 2**62)])
    texts = [(name, "ascending") for name in ("label", "written") if name in records.column_names]
    records = records.sort_by(
        [("id", "ascending"), ("updated", "descending"), ("order", "ascending"), *texts]
    )
    ids, years = whole(records["id"]), records["published"].to_numpy() // 10_000
    is_first = np.append(True, comparable(pc.not_equal(ids[1:], ids[:-1])))
    if "_row" in records.column_names and not is_first.all():
        first = np.flatnonzero(is_first)[np.cumsum(is_first) - 1]
        updated = records["updated"].to_numpy()
        is_repeat = ~is_first & comparable(whole(records["_row"]).is_valid())
        differs = (years != years[first]) & (years > 0) & (updated == updated[first])
        for reason, which in ((CONFLICTING, differs), (REPEATED, ~differs)):
            rows = np.flatnonzero(is_repeat & which)
            faults.add(reason, len(rows), _examples(records, rows, catalogue))
    return records.filter(is_first)


def _in_lone_future_years(dates: NDArray, today: date) -> NDArray[np.bool_]:
    """A slip such as 2099 would otherwise become the newest period."""
    years, counts = np.unique(dates[dates > 0] // 10_000, return_counts=True)
    slips = []
    for at in range(len(years) - 1, 0, -1):
        is_lone = counts[at] <= max(LONE_SHARE * counts.sum(), 1) and years[at] > years[at - 1] + 1
        if years[at] <= today.year + 1 or not is_lone:
            break
        slips.append(years[at])
    return np.isin(dates // 10_000, slips)


def _examples(records: pa.Table, rows: NDArray, catalogue: Catalogue) -> Iterator[str]:
    for record in records.take(rows[:EXAMPLES]).to_pylist():
        place = ""
        if record.get("_row") is not None:
            batch = catalogue.batches[record["batch"]]
            place = f" in {batch.file}, {batch.unit} {record['_row']}"
        year = record["published"] // 10_000 or "no year"
        yield f"{quote(record['written'] or record['id'])} ({year}){place}"
