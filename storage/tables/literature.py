"""Convert the rows of any bibliographic table to batches of papers and of citations.

Papers have `paper`, `published` (as from `clean_dates`), `updated`, `written` and `_row`, and
whichever of `label`, `keywords`, `authors`, `venue`, `volume`, `page` and `article` the table has.
`written` is the id as the table has it, where that differs. Citations have `citing` and `cited`,
and perhaps the `updated` of their record. A reference that is written out has its text in
`reference` instead of `cited`, and is linked later. Ids are canonical, and bad records are gone.
"""

from collections.abc import Collection, Iterator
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
    id_lists,
    month_or_number,
    reference_ids,
    seem_several,
    split_references,
    split_text_references,
    with_semicolons,
)
from storage.schema import (
    DELETED,
    SNAP,
    SPREADSHEET_ERROR,
    WORKS,
    Column,
    is_list,
    is_number,
    is_text,
    matches,
    row_numbers,
)
from storage.tables.descriptions import as_text_lists, clean_list, clean_title, joined
from storage.tables.key_kinds import key_field
from storage.tables.values import as_labels, clean_dates, clean_ids, clean_labels

NO_PAPER_ID = "papers with no id, which were left out"
BAD_YEAR = "papers with an impossible year, which are taken to be undated"
NULL_END = "with no id at one end"
UNIDENTIFIED = "whose text names no work"
UNEXPORTED = "papers that state a number of references, and list none"
CROWDED = (
    "references that seem to be several, and gave at most one citation each (put a semicolon "
    "between references)"
)
EXPANSION = (
    "works of OpenAlex's expansion corpus, which its API hides by default (--column "
    "exclude=is_xpac leaves them out)"
)
INFERRED = -1  # `updated` of a paper whose date is only worked out from a citation of it
ONLY_CITED = -2  # `updated` of a work that is known only from the text of a reference
FINAL = 2**62  # `updated` of a deletion, which no record replaces
WITHDRAWN = -1  # `published` of a work that the source has deleted, or marks as paratext
_TEXT = pa.large_string()
# How R, pandas, databases and spreadsheets write a missing value.
_MISSING = ("NA", "N/A", "n/a", "-", "#N/A", "NaN", "nan", "<NA>", "NULL", "null", "None", "\\N")


def literature_batches(columns: dict[str, Column], faults: Faults) -> Iterator[pa.Table]:
    """Yield the batches that the columns of some rows give, and count their bad records."""
    if "paper" in columns and columns["paper"].fragment.spec == DELETED:
        return _deletions(_having(columns, "paper", NO_PAPER_ID, faults)["paper"])
    return _citations(columns, faults) if "cited" in columns else _papers(columns, faults)


def _citations(columns: dict[str, Column], faults: Faults) -> Iterator[pa.Table]:
    for role in ("citing", "cited"):
        columns = _having(columns, role, NULL_END, faults)
    if is_text(columns["cited"].values.type) and (
        lists := id_lists(as_labels(columns["cited"].values))
    ):
        rows = pc.list_parent_indices(lists)
        columns = {role: column.take(rows) for role, column in columns.items()}
        columns["cited"] = replace(columns["cited"], values=lists.flatten())
    citing, cited = (_ids(columns[role]) for role in ("citing", "cited"))
    ends = {"citing": citing, "cited": cited}
    if "creation" not in columns:
        yield _table(ends, {})
        return
    created, is_first = _dates(columns["creation"], faults), dates_by_first_appearance(columns)
    yield _table(ends, {"created": created.astype(np.int32)} if is_first else {})
    yield _dated(citing, created, 0)
    if "cited_date" in columns:
        yield _dated(cited, _dates(columns["cited_date"], faults), 0)
    elif "timespan" in columns:
        earlier = dates_before(created, clean_labels(columns["timespan"]))
        yield _dated(cited, earlier * (earlier >= 1000_00_00), INFERRED)
    else:
        yield _dated(cited, created, INFERRED)


def dates_by_first_appearance(roles: Collection[str]) -> bool:
    """Return whether a table with these roles dates its citations, and not what they cite."""
    return "creation" in roles and "cited_date" not in roles and "timespan" not in roles


def _deletions(column: Column) -> Iterator[pa.Table]:
    rows = len(column.values)
    others = {"published": np.full(rows, WITHDRAWN), "updated": np.full(rows, FINAL)}
    yield _table({"paper": _ids(column)}, others | {"written": pa.nulls(rows, _TEXT)})


def _papers(columns: dict[str, Column], faults: Faults) -> Iterator[pa.Table]:
    columns = {role: _without_missing(column) for role, column in columns.items()}
    columns = _having(_with_any_id(columns), "paper", NO_PAPER_ID, faults)
    (paper, written), rows = _paper_ids(columns), len(columns["paper"].values)
    updated = _instants(columns["updated"]) if "updated" in columns else np.zeros(rows, np.int64)
    is_out = _is_flagged(columns, "paratext") | _is_flagged(columns, "exclude")
    published = np.where(is_out, WITHDRAWN, _published(columns, faults))
    columns["paper"].count(_is_flagged(columns, "expansion") & ~is_out, EXPANSION, faults)
    others = {"published": published, "updated": updated, "written": written}
    others["_row"] = row_numbers(columns["paper"].numbers)
    yield _table({"paper": paper}, others | _texts(columns))
    if "references" not in columns:
        return
    references = columns["references"]
    if _are_written_out(references):
        owners, texts = _reference_texts(references)
        _count_crowded(references, owners, texts, faults)
        keys, more = {}, {"reference": texts}
    else:
        owners, cited = _references(references, faults)
        keys, more = {"cited": cited}, {}
    _count_unexported(columns, owners, faults)
    citing = paper._replace(values=paper.values.take(owners))
    yield _table({"citing": citing} | keys, {"updated": updated[owners]} | more)


def _without_missing(column: Column) -> Column:
    """Return a column with null for words such as NA, which would make one paper of several.

    In a table of papers, an id may be such a word, since the table of citations can name it.
    """
    values = column.values
    is_id = column.role == "paper" and column.fragment.spec != WORKS
    if is_id or values.type not in (pa.string(), _TEXT):
        return column
    is_missing = pc.is_in(values, pa.array(_MISSING))
    return (
        replace(column, values=pc.if_else(is_missing, None, values))
        if is_missing.true_count
        else column
    )


def _with_any_id(columns: dict[str, Column]) -> dict[str, Column]:
    """Return the columns with missing ids filled in by the DOI, or else by title and year."""
    paper = columns.get("paper") or columns["doi" if "doi" in columns else "label"]
    source, names = paper.fragment.source, paper.fragment.names
    if "doi" not in names and not (source and source.has_free_text):
        return columns
    ids = [_blank_as_null(as_labels(columns[r].values)) for r in ("paper", "doi") if r in columns]
    if source and source.has_free_text and "label" in names and "year" in names:
        parts = (clean_title(columns[role]) for role in ("label", "year"))
        ids.append(pc.binary_join_element_wise(*parts, pa.scalar(", ", _TEXT)))
    return columns | {"paper": replace(paper, values=pc.coalesce(*ids))}


def _paper_ids(columns: dict[str, Column]) -> tuple["_Ids", pa.Array]:
    """Return each record's canonical ids, and the id that results show, where that differs."""
    fragment, paper = columns["paper"].fragment, _ids(columns["paper"])
    if not is_text(paper.values.type):
        return paper, pa.nulls(len(paper.values), _TEXT)
    written = clean_ids(columns["paper"])
    if fragment.source == SNAP:
        unmarked = pc.replace_substring_regex(paper.values, r"^11(\d{7})$", r"\1")
        paper, written = paper._replace(values=unmarked), unmarked
    elif fragment.source and fragment.source.has_free_text:  # its id may stand in an address
        written = pc.if_else(pc.starts_with(written, "http"), paper.values, written)
    if "doi" in columns:
        doi = _blank_as_null(clean_labels(columns["doi"]))
        doi = pc.if_else(matches(canonical(doi), rf"{DOI}.*"), doi, None)
        both = pc.binary_join_element_wise(paper.values, canonical(doi), pa.scalar(ALIAS, _TEXT))
        paper = paper._replace(values=pc.coalesce(both, paper.values))
        written = pc.coalesce(doi, written) if fragment.prefers_doi else written
    return paper, pc.if_else(pc.equal(written, paper.values), None, written)


def _texts(columns: dict[str, Column]) -> dict[str, pa.Array]:
    cleaners = {"label": clean_title, "venue": clean_title}
    cleaners |= {"keywords": clean_list, "authors": clean_list}
    cleaners |= dict.fromkeys(("volume", "page", "article"), clean_labels)
    texts = {role: clean(columns[role]) for role, clean in cleaners.items() if role in columns}
    if "label" in texts and (is_retracted := _is_flagged(columns, "retracted")).any():
        marked = pc.replace_substring_regex(
            texts["label"], r"^(?i:retracted\W*)?", "RETRACTED: ", max_replacements=1
        )
        texts["label"] = pc.if_else(is_retracted, marked, texts["label"])
    return texts


def _is_flagged(columns: dict[str, Column], role: str) -> NDArray[np.bool_]:
    if role not in columns:
        return np.zeros(len(columns["paper"].values), np.bool_)
    is_set = matches(as_labels(columns[role].values), f"(?i:1|true|{role})")
    return is_set.fill_null(False).to_numpy(zero_copy_only=False)


def _count_unexported(columns: dict[str, Column], owners: NDArray, faults: Faults) -> None:
    """Count the papers that state a number of references but list none.

    Web of Science gives that number even in exports that leave the references out.
    """
    if "reference count" in columns:
        is_bare = month_or_number(as_labels(columns["reference count"].values)) > 0
        is_bare[owners] = False
        columns["paper"].count(is_bare, UNEXPORTED, faults)


class _Ids(NamedTuple):
    values: pa.Array
    column: Column


def _ids(column: Column) -> _Ids:
    ids = clean_ids(column) if len(column.values) else pa.array([], _TEXT)
    return _Ids(canonical(ids) if is_text(ids.type) and len(ids) else ids, column)


def text_table(ids: dict[str, pa.Array], others: dict[str, Any]) -> pa.Table:
    """Return a batch like those above, of canonical text ids that were worked out from others."""
    fields = [key_field(role, _TEXT, None, "works", leads=False) for role in ids]
    return _with_columns(pa.table(list(ids.values()), schema=pa.schema(fields)), others)


def _with_columns(table: pa.Table, others: dict[str, Any]) -> pa.Table:
    for name, values in others.items():
        table = table.append_column(name, [values])
    return table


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
    return _with_columns(table, others)


def _blank_as_null(text: pa.Array) -> pa.Array:
    return pc.if_else(matches(text, rf"\s*|{SPREADSHEET_ERROR}"), None, text)


def _having(
    columns: dict[str, Column], role: str, reason: str, faults: Faults
) -> dict[str, Column]:
    """Return the columns without the rows that lack a value for `role`, and count those."""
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
    """Return each paper's date of publication as YYYYMMDD.

    A column of years takes priority. Others add the month and the day where they agree with it.
    """
    if "date" in columns and is_list(columns["date"].values.type):  # Crossref's [[2020, 12, 1]]
        columns = columns | {"date": replace(columns["date"], values=joined(columns["date"], "-"))}
    first = "year" if "year" in columns["paper"].fragment.names else "date"
    dates = _dates(columns[first], faults)
    # A known source has a column for each of its fields, also for one that was not downloaded.
    is_known = columns[first].fragment.source is not None
    if first == "year" and "date" in columns:
        with suppress(InputError):
            finer = clean_dates(columns["date"])[0]
            is_finer = (finer // 10_000 == dates // 10_000) | ((dates == 0) & is_known)
            dates = np.where(is_finer, np.maximum(finer, dates), dates)
    if "month" in columns:
        names = pc.replace_substring_regex(clean_labels(columns["month"]), r"^\d{4} ", "")
        month = month_or_number(names)
        dates = dates + 100 * month * ((dates % 10_000 == 0) & (dates > 0) & (month <= 12))
    if "early access" in columns:  # such a paper has no year until it is in an issue
        dates = np.where(dates > 0, dates, clean_dates(columns["early access"])[0])
    return dates


def _instants(column: Column) -> NDArray[np.int64]:
    """Return times as YYYYMMDDhhmmss integers, which sort in time order."""
    digits = pc.replace_substring_regex(clean_labels(column).fill_null(""), r"\D", "")
    return pc.utf8_slice_codeunits(pc.utf8_rpad(digits, 14, "0"), 0, 14).cast(pa.int64()).to_numpy()


def _dated(ids: _Ids, dates: NDArray[np.int64], updated: int) -> pa.Table:
    """Return a batch of papers, with the dates that their citations give them.

    Each pair of id and date occurs once, and there is no `_row`.
    """
    rows = pa.table({"id": ids.values, "date": dates}).filter(dates > 0)
    rows = rows.group_by(["id", "date"], use_threads=False).aggregate([]).combine_chunks()
    others = {"published": rows["date"].to_numpy(), "updated": np.full(len(rows), updated)}
    paper = ids._replace(values=rows["id"].combine_chunks())
    return _table({"paper": paper}, others | {"written": pa.nulls(len(rows), _TEXT)})


def _cells(column: Column) -> pa.Array:
    text = as_labels(column.values)
    return pc.if_else(matches(text, NO_DATE), None, text)


def _are_written_out(column: Column) -> bool:
    """Return whether references are text or objects, rather than ids."""
    source, values = column.fragment.source, column.values
    if source and source.has_free_text:
        return True
    if not is_list(values.type) or pa.types.is_integer(values.type.value_type):
        return False
    items = as_text_lists(values).flatten()
    return is_text(items.type) and pc.starts_with(items, "{").true_count > 0


def _reference_texts(column: Column) -> tuple[NDArray, pa.Array]:
    """Return each reference's row, and its text."""
    if is_list(column.values.type):
        lists = as_text_lists(column.values)
    else:
        cells = with_semicolons(_cells(column)).to_pylist()
        lists = pa.array(
            (split_text_references(cell or "") for cell in cells), pa.large_list(_TEXT)
        )
    texts = as_labels(lists.flatten())
    is_given = pc.not_equal(texts, "").fill_null(False)
    return pc.list_parent_indices(lists).filter(is_given).to_numpy(), texts.filter(is_given)


def _count_crowded(column: Column, owners: NDArray, texts: pa.Array, faults: Faults) -> None:
    each = replace(column, values=texts, numbers=row_numbers(column.numbers)[owners])
    each.count(seem_several(texts), CROWDED, faults)


def _references(column: Column, faults: Faults) -> tuple[NDArray, _Ids]:
    """Return the row and the id of each usable reference."""
    lists, is_split = column.values, not is_list(column.values.type)
    if is_split:
        if not (is_text(lists.type) or is_number(lists.type) or pa.types.is_null(lists.type)):
            raise column.wrong_type("lists of ids, or text")
        lists = split_references(_cells(column))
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
        _count_crowded(column, owners, values, faults)
        ids = reference_ids(values, is_prose=False)
        each.count(ids.is_null(), UNIDENTIFIED, faults)
        rows["cited"] = replace(each, values=ids)
        rows = {name: some.only(ids.is_valid()) for name, some in rows.items()}
    rows = _having(rows, "cited", NULL_END, faults)
    return rows["owner"].values.to_numpy(), _ids(rows["cited"])
