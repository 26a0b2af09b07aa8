"""The rows of any bibliographic table as batches of papers and batches of citations.

Papers have `paper`, `published` (as from `clean_dates`), `updated`, `written`, `label` and
`_row`. `written` is the id as the table has it, where that differs. Citations have `citing` and
`cited`, and perhaps the `updated` of their record. Ids are canonical, and bad records are gone.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from storage.errors import InputError
from storage.faults import Faults
from storage.formats import (
    ALIAS,
    DOI,
    NO_DATE,
    canonical,
    dates_before,
    month_or_number,
    reference_ids,
    split_references,
)
from storage.schema import (
    SNAP,
    SPREADSHEET_ERROR,
    Column,
    is_list,
    is_number,
    is_text,
    matches,
    row_numbers,
)
from storage.tables.key_kinds import key_field
from storage.tables.values import clean_dates, clean_ids, clean_labels

NO_PAPER_ID = "papers with no id, which were left out"
BAD_YEAR = "papers with an impossible year, which are taken to be undated"
NULL_END = "with no id at one end"
NO_DOI = "with no DOI"
INFERRED = -1  # `updated` of a paper whose date is only worked out from a citation of it
_TEXT = pa.large_string()


def literature_batches(columns: dict[str, Column], faults: Faults) -> Iterator[pa.Table]:
    return _citations(columns, faults) if "cited" in columns else _papers(columns, faults)


def _citations(columns: dict[str, Column], faults: Faults) -> Iterator[pa.Table]:
    for role in ("citing", "cited"):
        columns = _having(columns, role, NULL_END, faults)
    citing, cited = (_ids(columns[role]) for role in ("citing", "cited"))
    yield _table({"citing": citing, "cited": cited}, {})
    if "creation" not in columns:
        return
    created = _dates(columns["creation"], faults)
    yield _dated(citing, created, 0)
    if "cited_date" in columns:
        yield _dated(cited, _dates(columns["cited_date"], faults), 0)
    elif "timespan" in columns:
        earlier = dates_before(created, clean_labels(columns["timespan"]))
        yield _dated(cited, earlier * (earlier >= 1000_00_00), INFERRED)


def _papers(columns: dict[str, Column], faults: Faults) -> Iterator[pa.Table]:
    fragment = columns["paper"].fragment
    if "doi" in columns:  # either id will do
        either = pc.coalesce(*(_blank_as_null(clean_labels(columns[r])) for r in ("paper", "doi")))
        columns = columns | {"paper": replace(columns["paper"], values=either)}
    columns = _having(columns, "paper", NO_PAPER_ID, faults)
    paper, rows = _ids(columns["paper"]), len(columns["paper"].values)
    written = pa.nulls(rows, _TEXT)
    if is_text(paper.values.type):
        written = clean_ids(columns["paper"])
        if fragment.source == SNAP:
            unmarked = pc.replace_substring_regex(paper.values, r"^11(\d{7})$", r"\1")
            paper, written = paper._replace(values=unmarked), unmarked
        if "doi" in columns:
            doi = _blank_as_null(clean_labels(columns["doi"]))
            doi = pc.if_else(matches(canonical(doi), rf"{DOI}.*"), doi, None)
            both = pc.binary_join_element_wise(
                paper.values, canonical(doi), pa.scalar(ALIAS, _TEXT)
            )
            paper = paper._replace(values=pc.coalesce(both, paper.values))
            written = pc.coalesce(doi, written) if fragment.prefers_doi else written
        written = pc.if_else(pc.equal(written, paper.values), None, written)
    updated = _instants(columns["updated"]) if "updated" in columns else np.zeros(rows, np.int64)
    others = {"published": _published(columns, faults), "updated": updated, "written": written}
    others["_row"] = row_numbers(columns["paper"].numbers)
    if "label" in columns:
        others["label"] = clean_labels(columns["label"])
    yield _table({"paper": paper}, others)
    if "references" in columns:
        owners, cited = _references(columns["references"], faults)
        citing = paper._replace(values=paper.values.take(owners))
        yield _table({"citing": citing, "cited": cited}, {"updated": updated[owners]})


class _Ids(NamedTuple):
    values: pa.Array
    column: Column


def _ids(column: Column) -> _Ids:
    ids = clean_ids(column) if len(column.values) else pa.array([], _TEXT)
    return _Ids(canonical(ids) if is_text(ids.type) and len(ids) else ids, column)


def _table(keys: dict[str, _Ids], others: dict[str, Any]) -> pa.Table:
    fields = [
        key_field(
            role,
            ids.type,
            None if column.untyped else column.values.type,
            column.fragment.spec.name,
            leads=role == "paper",
        )
        for role, (ids, column) in keys.items()
    ]
    table = pa.table([ids for ids, _ in keys.values()], schema=pa.schema(fields))
    for name, values in others.items():
        table = table.append_column(name, [values])
    return table


def _blank_as_null(text: pa.Array) -> pa.Array:
    return pc.if_else(matches(text, rf"\s*|{SPREADSHEET_ERROR}"), None, text)


def _having(
    columns: dict[str, Column], role: str, reason: str, faults: Faults
) -> dict[str, Column]:
    """The rows that have a value for a role."""
    values = columns[role].values
    if values.type in (pa.string(), _TEXT) and not pc.all(pc.ascii_is_alnum(values)).as_py():
        values = _blank_as_null(values)
    is_missing = values.is_null(nan_is_null=True)
    if not is_missing.true_count:
        return columns
    columns[role].count(is_missing, reason, faults)
    return {name: column.only(pc.invert(is_missing)) for name, column in columns.items()}


def _dates(column: Column, faults: Faults) -> NDArray[np.int64]:
    dates, is_impossible = clean_dates(column)
    column.count(is_impossible, BAD_YEAR, faults)
    return dates


def _published(columns: dict[str, Column], faults: Faults) -> NDArray[np.int64]:
    """A column of years decides. Others add the month and the day, where they agree with it."""
    first = "year" if "year" in columns["paper"].fragment.names else "date"
    dates = _dates(columns[first], faults)
    if first == "year" and "date" in columns:
        with suppress(InputError):
            finer = clean_dates(columns["date"])[0]
            dates = np.where(finer // 10_000 == dates // 10_000, np.maximum(finer, dates), dates)
    if "month" in columns:
        month = month_or_number(clean_labels(columns["month"]))
        dates = dates + 100 * month * ((dates % 10_000 == 0) & (dates > 0) & (month <= 12))
    return dates


def _instants(column: Column) -> NDArray[np.int64]:
    """Times as numbers that sort as they do, to the second."""
    digits = pc.replace_substring_regex(clean_labels(column).fill_null(""), r"\D", "")
    return pc.utf8_slice_codeunits(pc.utf8_rpad(digits, 14, "0"), 0, 14).cast(pa.int64()).to_numpy()


def _dated(ids: _Ids, dates: NDArray[np.int64], updated: int) -> pa.Table:
    """Papers as the citations of a batch date them. Each stands once, and has no `_row`."""
    rows = pa.table({"id": ids.values, "date": dates}).filter(dates > 0)
    rows = rows.group_by(["id", "date"], use_threads=False).aggregate([]).combine_chunks()
    others = {"published": rows["date"].to_numpy(), "updated": np.full(len(rows), updated)}
    paper = ids._replace(values=rows["id"].combine_chunks())
    return _table({"paper": paper}, others | {"written": pa.nulls(len(rows), _TEXT)})


def _references(column: Column, faults: Faults) -> tuple[NDArray, _Ids]:
    """Each usable reference's row, and its id."""
    lists, source = column.values, column.fragment.source
    is_prose, is_split = bool(source and source.has_free_text), not is_list(lists.type)
    if is_split:
        if not (is_text(lists.type) or is_number(lists.type) or pa.types.is_null(lists.type)):
            raise column.wrong_type("lists of ids, or text")
        text = clean_labels(column)
        lists = split_references(pc.if_else(matches(text, NO_DATE), None, text), is_prose)
    owners, values = pc.list_parent_indices(lists).to_numpy(), lists.flatten()
    if is_split:
        values = pc.utf8_trim_whitespace(values)
        is_given = pc.not_equal(values, "")
        owners, values = owners[is_given.to_numpy(zero_copy_only=False)], values.filter(is_given)
    elif pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    numbers = row_numbers(column.numbers)[owners]
    each = Column(column.fragment, column.role, values, numbers, column.untyped or is_split)
    rows = {"cited": each, "owner": replace(each, values=pa.array(owners))}
    if is_split and len(values):
        ids = reference_ids(values, is_prose)
        each.count(ids.is_null(), NO_DOI, faults)
        rows["cited"] = replace(each, values=ids)
        rows = {name: some.only(ids.is_valid()) for name, some in rows.items()}
    rows = _having(rows, "cited", NULL_END, faults)
    return rows["owner"].values.to_numpy(), _ids(rows["cited"])
