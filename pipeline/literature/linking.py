"""Link the references that are written out to the papers that they cite, by a hash join.

1. Each batch of papers or references gives its match keys, partitioned by key.
2. Each partition finds the one paper that has a key, and answers the references that have it.
3. Each batch of references takes its best answers, and becomes a batch of citations.

No task holds more than a batch or a partition. Records of two sources that share a key are one
paper, which step 2 finds too.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.literature.filtering import UNLISTED
from pipeline.literature.match_keys import Key, Kind, hashed, keys_of, outside_id
from pipeline.reading import (
    Batch,
    Partition,
    encode_batch,
    partitioned,
    shuffle,
    store_batch,
    whole,
)
from pipeline.runtime import TASK_ROWS, Session, task
from storage.errors import quote
from storage.faults import EXAMPLES, Faults
from storage.files import Folder
from storage.formats import ALIAS, DOI, Reference, parse_reference, reference_ids
from storage.output import ScratchFile, TableRef
from storage.tables import (
    INFERRED,
    LONGEST_LABEL,
    ONLY_CITED,
    SEPARATOR,
    UNIDENTIFIED,
    InputTable,
    text_table,
)

BY_ID, OUTSIDE = "linked by DOI or id", "point outside the download"
_METHOD_OF = {
    Kind.ID: BY_ID,
    Kind.PAGE: "by author, year, volume and page",
    Kind.TITLE: "by title and year",
    Kind.VOLUME: "by author, year, volume and journal",
}
LINK_METHODS = (*_METHOD_OF.values(), OUTSIDE)
# The rough average number of match keys for a paper or a reference. It sets the number of
# partitions.
KEYS_PER_ROW = 6
# This is added to the kind of a match whose work is not in the download, so that it ranks last.
_OUTSIDE_OFFSET = len(Kind)
_DOI = re.compile(DOI)
_TEXT = pa.large_string()
_PAPER_KEYS = pa.schema(
    {"key": pa.int64(), "check": _TEXT, "paper": _TEXT, "doi": _TEXT, "source": _TEXT}
)
# `work` is the id to use if the cited work is outside the download. It is set only for the kinds of
# key through which several references may share that id.
_REFERENCE_KEYS = pa.schema(
    {"key": pa.int64(), "kind": pa.int8(), "row": pa.int32(), "has_doi": pa.bool_(), "work": _TEXT}
)
_WORKS = pa.schema({"work": _TEXT, "label": _TEXT, "year": pa.int64()})


class _Parsed(NamedTuple):
    """The stored results of parsing the distinct references of one batch."""

    keys: TableRef  # their match keys, grouped by partition
    works: TableRef  # the id, label and year that each gives for the cited work


class _Linked(NamedTuple):
    batches: list[Batch]
    ways: Counter[str]
    faults: Faults


def link_references(
    session: Session,
    table: InputTable,
    batches: Sequence[Batch],
    keeps_outside: bool,
    faults: Faults,
) -> tuple[list[Batch], Counter[str]]:
    """Replace the batches of references that are written out with batches of citations.

    Parameters
    ----------
    session : Session
        Where the tasks run.
    table : InputTable
        The table of papers, which knows each file's source.
    batches : sequence of Batch
        All that was read.
    keeps_outside : bool
        Whether a cited work that is not among the papers gets a record of its own.
    faults : Faults
        Receives the references that are dropped.

    Returns
    -------
    batches : list of Batch
        Papers and citations, with ids at both ends.
    ways : Counter
        How many references were linked in each of `LINK_METHODS`.
    """
    references = [batch for batch in batches if "reference" in batch.columns]
    result = [batch for batch in batches if "reference" not in batch.columns]
    ways: Counter[str] = Counter()
    if not references and len(table.source_names) < 2:
        return result, ways
    executor, scratch = session.executor, session.work
    papers = [batch for batch in batches if "_row" in batch.columns]
    sources = {f.file.name: f.source.name if f.source else "" for f in table.fragments}
    count = math.ceil(KEYS_PER_ROW * sum(map(len, papers + references)) / TASK_ROWS)
    with session.progress.stage("link"):
        keyed, parsed = executor.compute_groups(
            [
                [task(key_papers, scratch, b, sources[b.file], count) for b in papers],
                [task(key_references, scratch, *pair, count) for pair in enumerate(references)],
            ]
        )
        sides = (shuffle(executor, scratch, s, count) for s in (keyed, [p.keys for p in parsed]))
        matches = [task(match_keys, scratch, len(references), *s) for s in zip(*sides, strict=True)]
        answers, merged = zip(*executor.compute(matches), strict=True)
        answered = shuffle(executor, scratch, answers, len(references)) if references else []
        steps = zip(references, parsed, answered, strict=True)
        linked = executor.compute(
            [task(link_batch, scratch, b, p.works, a, keeps_outside) for b, p, a in steps]
        )
    for some in linked:
        result += some.batches
        ways += some.ways
        faults.absorb(some.faults)
    return result + list(filter(None, merged)), ways


def key_papers(scratch: Folder, batch: Batch, source: str, count: int) -> TableRef:
    """Return the keys of a batch of papers, in `count` partitions."""
    assert batch.others is not None
    rows = []
    for cell, record in zip(
        batch.ids.texts().to_pylist(), batch.others.load().to_pylist(), strict=True
    ):
        ids = cell.split(ALIAS)
        doi = next(filter(_DOI.match, ids), None)
        keys = {Key(Kind.ID, hashed("id", each)) for each in ids}
        keys.update(key for work in _as_references(record) for key in keys_of(work, True))
        rows += [(key.hash, key.check, doi or ids[0], doi, source) for key in keys]
    return _by_key(scratch, _table(rows, _PAPER_KEYS), count)


def _as_references(record: dict) -> Iterator[Reference]:
    """Yield the ways in which a paper is cited: by its first page, or by its article number."""
    author, volume, venue, title = (
        record.get(n) or "" for n in ("authors", "volume", "venue", "label")
    )
    year = max(record["published"], 0) // 10_000
    for page in (record.get("page"), record.get("article")):
        yield Reference("", author.partition(SEPARATOR)[0], year, volume, page or "", venue, title)


def key_references(scratch: Folder, number: int, batch: Batch, count: int) -> _Parsed:
    """Parse the distinct references of a batch, and return their keys in `count` partitions."""
    parsed = list(map(parse_reference, _distinct(batch).dictionary.to_pylist()))
    rows, works = [], []
    for row, (reference, ids) in enumerate(zip(parsed, _ids(parsed), strict=True)):
        dois, from_text = list(filter(_DOI.match, ids)), outside_id(reference)
        work = (dois or ids or [from_text])[0] or None
        keys = [Key(Kind.ID, hashed("id", each)) for each in ids] + list(keys_of(reference, False))
        keys += [Key(Kind.TEXT, hashed("text", from_text))] if from_text else []
        rows += [
            (key, kind, row, bool(dois), work if kind in (Kind.PAGE, Kind.TEXT) else None)
            for kind, key, _ in keys
        ]
        works.append((work, reference.label[:LONGEST_LABEL] or None, reference.year))
    with ScratchFile(scratch) as file:
        stored = file.add_table(_table(works, _WORKS))
    table = _table(rows, _REFERENCE_KEYS)
    table = table.append_column("batch", [np.full(len(table), number, np.int32)])
    return _Parsed(_by_key(scratch, table, count), stored)


def _distinct(batch: Batch) -> pa.DictionaryArray:
    assert batch.others is not None
    return whole(batch.others.load()["reference"]).dictionary_encode()


def _ids(references: Sequence[Reference]) -> Iterator[list[str]]:
    """Yield the canonical ids of each reference: its DOIs, and its source's own id."""
    texts = pa.array([reference.ids for reference in references], _TEXT)
    pattern = r"^(?:(?P<id>\S+)$|(?P<own>pub\.\d+) )"
    bare, own = pc.extract_regex(texts, pattern).flatten()
    own = reference_ids(
        pc.binary_join_element_wise(bare, own, pa.scalar("", _TEXT)), is_prose=False
    )
    for dois, other in zip(
        reference_ids(texts, is_prose=True).to_pylist(), own.to_pylist(), strict=True
    ):
        is_id = other and not _DOI.search(other) and re.search(r"\d", other)
        yield (dois.split(ALIAS) if dois else []) + ([other] if is_id else [])


def match_keys(
    scratch: Folder, batch_count: int, papers: Partition, references: Partition
) -> tuple[TableRef | None, Batch | None]:
    """Join one partition's reference keys to its paper keys.

    Return the matches, partitioned by batch of references, and a batch of records that link the ids
    of one paper. Either is None if there is nothing to return.
    """
    unique = _unique_keys(papers.load())
    merged = _merged_records(scratch, unique)
    if not batch_count:
        return None, merged
    asked = references.load()
    inside = asked.join(
        unique.select(["key", "paper", "doi"]), "key", join_type="inner", use_threads=False
    )
    # A reference and a paper whose DOIs differ are not the same, whatever else they share.
    is_vetoed = (
        pc.field("has_doi") & pc.field("doi").is_valid() & (pc.field("kind") != Kind.ID.value)
    )
    elsewhere = asked.join(_shared_works(asked), "key", join_type="inner", use_threads=False)
    elsewhere = elsewhere.filter(~pc.field("has_doi"))
    kinds = pc.add(elsewhere["kind"], pa.scalar(_OUTSIDE_OFFSET, pa.int8()))
    columns = ["batch", "row", "paper", "kind"]
    answers = pa.concat_tables(
        [
            inside.filter(~is_vetoed).select(columns),
            elsewhere.select(columns[:-1]).append_column("kind", kinds),
        ]
    )
    return partitioned(scratch, answers, answers["batch"].to_numpy(), batch_count), merged


def _unique_keys(keys: pa.Table) -> pa.Table:
    """Return the keys that fit one paper: one DOI and check at most, and a record for a source."""
    counts = _grouped(keys, ["key", "source"], records=("paper", "count_distinct"))
    counts = _grouped(counts, ["key"], records=("records", "max"))
    found = _grouped(
        keys,
        ["key"],
        dois=("doi", "count_distinct"),
        checks=("check", "count_distinct"),
        doi=("doi", "min"),
        paper=("paper", "min"),
        papers=("paper", "distinct"),
    )
    is_shared = pc.is_in(found["key"], whole(counts.filter(pc.field("records") > 1)["key"]))
    has_one_id = pc.equal(pc.list_value_length(found["papers"]), 1)
    agree = pc.less_equal(pc.max_element_wise(found["dois"], found["checks"]), 1)
    return found.filter(pc.and_not(pc.or_(has_one_id, agree), is_shared))


def _merged_records(scratch: Folder, unique: pa.Table) -> Batch | None:
    """Return a batch of records that each list the ids of one paper as aliases, or None."""
    lists = whole(unique["papers"])
    lists = lists.filter(pc.greater(pc.list_value_length(lists), 1))
    if not len(lists):
        return None
    cells = pc.binary_join(lists, pa.scalar(ALIAS, _TEXT))
    records = _records(cells, np.zeros(len(cells), np.int64), INFERRED)
    with ScratchFile(scratch) as file:
        return store_batch(file, "", "", encode_batch(records))


def _shared_works(asked: pa.Table) -> pa.Table:
    """Return the outside work that each key stands for: its one DOI, or else its fullest name."""
    works = _grouped(asked.filter(pc.field("work").is_valid()), ["key", "has_doi", "work"])
    works = works.append_column("length", pc.binary_length(works["work"]))
    order = [("has_doi", "descending"), ("length", "descending"), ("work", "ascending")]
    best = _grouped(works.sort_by(order), ["key"], paper=("work", "first"), dois=("has_doi", "sum"))
    return best.filter(pc.field("dois") <= 1).select(["key", "paper"])


def link_batch(
    scratch: Folder, batch: Batch, works: TableRef, answers: Partition, keeps_outside: bool
) -> _Linked:
    """Return a batch of references as citations, with a record for each outside work if kept."""
    assert batch.others is not None
    references, stated, faults = _distinct(batch), works.load(), Faults()
    ranked = answers.load().sort_by([("kind", "ascending"), ("paper", "ascending")])
    best = _grouped(ranked, ["row"], paper=("paper", "first"), kind=("kind", "first"))
    place = pc.index_in(pa.array(np.arange(len(stated), dtype=np.int32)), whole(best["row"]))
    cited = whole(pc.coalesce(best["paper"].take(place), stated["work"]))
    kinds = best["kind"].take(place).fill_null(_OUTSIDE_OFFSET).to_numpy()
    is_named = cited.is_valid().to_numpy(zero_copy_only=False)
    is_outside, rows = is_named & (kinds >= _OUTSIDE_OFFSET), references.indices.to_numpy()

    ways = Counter({way: int((kinds[rows] == kind).sum()) for kind, way in _METHOD_OF.items()})
    ways[OUTSIDE] = int(is_outside[rows].sum())
    dropped = {UNIDENTIFIED: ~is_named, UNLISTED: is_outside & (not keeps_outside)}
    for reason, which in dropped.items():
        examples = references.dictionary.filter(which)[:EXAMPLES].to_pylist()
        faults.add(reason, int(which[rows].sum()), map(quote, examples))
    is_kept = ~(dropped[UNIDENTIFIED] | dropped[UNLISTED])[rows]
    ends = {"citing": batch.ids.texts().filter(is_kept), "cited": cited.take(rows[is_kept])}
    tables = [text_table(ends, {"updated": batch.others.load()["updated"].to_numpy()[is_kept]})]
    if keeps_outside:
        dates = stated["year"].to_numpy()[is_outside] * 10_000
        records = _records(cited.filter(is_outside), dates, ONLY_CITED)
        tables.append(records.append_column("label", stated["label"].filter(is_outside)))
    with ScratchFile(scratch) as file:
        stored = [
            store_batch(file, batch.file, batch.unit, encode_batch(t)) for t in tables if len(t)
        ]
    return _Linked(stored, ways, faults)


def _records(ids: pa.Array, dates: np.ndarray, updated: int) -> pa.Table:
    columns = {"published": dates, "updated": np.full(len(ids), updated)}
    return text_table({"paper": ids}, columns | {"written": pa.nulls(len(ids), _TEXT)})


def _grouped(table: pa.Table, keys: list[str], **columns: tuple[str, str]) -> pa.Table:
    """Group in the order of the rows, and name each aggregate by its keyword."""
    grouped = table.group_by(keys, use_threads=False).aggregate(list(columns.values()))
    names = {"_".join(aggregate): name for name, aggregate in columns.items()}
    return grouped.rename_columns([names.get(name, name) for name in grouped.column_names])


def _table(rows: Sequence[tuple], schema: pa.Schema) -> pa.Table:
    return (
        pa.table(list(map(list, zip(*rows, strict=True))), schema=schema)
        if rows
        else schema.empty_table()
    )


def _by_key(scratch: Folder, keys: pa.Table, count: int) -> TableRef:
    return partitioned(scratch, keys, keys["key"].to_numpy() % count, count)
