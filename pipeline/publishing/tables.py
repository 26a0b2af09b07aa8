"""Build the result tables from checkpoints, and from the slices that a `--slice` run keeps."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from graphmp.results import ID_COLUMNS
from pipeline.publishing.kept import joint_type, with_keys
from pipeline.publishing.slices import Name, Slices, names_of, written_names
from storage.output import Checkpoint, Checkpoints
from storage.results import OTHER_TABLES, Results, main_tables
from storage.tables import KeyType

KEYS = ("slice", "statistic", "rank")  # of a finding. A fit has only the first.


@dataclass(frozen=True)
class Outcome:
    fingerprint: str
    checkpoint: Checkpoint
    reused: bool


def outcomes_of(
    checkpoints: Checkpoints, fingerprints: Sequence[str], reused: Mapping[str, Checkpoint]
) -> list[Outcome]:
    """Return the outcome for each fingerprint. Call it once every slice has a checkpoint."""
    every = {**reused, **checkpoints.load_all(set(fingerprints).difference(reused))}
    if not all(name in every for name in fingerprints):
        raise OSError(f"a checkpoint vanished from {checkpoints.folder}")
    return [Outcome(name, every[name], name in reused) for name in fingerprints]


@dataclass(frozen=True)
class Tables:
    """The result tables by name, and an entry of `details` for each slice, in the rows' order.

    The first table has a row for each finding or fit, and the second one for each of their nodes.
    """

    named: Mapping[str, pa.Table]
    details: list[dict[str, Any]]

    @classmethod
    def of(cls, results: Results) -> "Tables":
        return cls(results.tables, results.run["slice_details"])

    @property
    def findings(self) -> pa.Table:
        return next(iter(self.named.values()))

    @property
    def members(self) -> pa.Table:
        return list(self.named.values())[1]

    def rows(self) -> Iterator[tuple[dict[str, Any], dict[str, Any], list[Any]]]:
        """Yield each finding's figures, the details of its slice, and the ids of its members."""
        keys, nodes = self.findings["slice"], iter(self.members["node"].to_pylist())
        numbers = pc.index_in(keys, pc.unique(keys)).to_pylist()
        times = [name for name in ("slice", "since") if name in self.findings.column_names]
        rows = self.findings.drop_columns(times).to_pylist()  # Python cannot hold every time
        for number, row in zip(numbers, rows, strict=True):
            yield row, self.details[number], list(islice(nodes, row["size"]))


def _tabulate(
    command: str, slices: Slices, outcomes: Sequence[Outcome], schema: pa.Schema
) -> Tables:
    checkpoints = [outcome.checkpoint for outcome in outcomes]
    summaries = [summary for checkpoint in checkpoints for summary in checkpoint.findings]
    numbers = np.repeat(np.arange(len(checkpoints)), [len(c.findings) for c in checkpoints])
    findings = pa.Table.from_pylist(summaries, schema)
    findings = findings.add_column(0, "slice", slices.keys.take(numbers))
    owners = np.repeat(np.arange(len(findings)), findings["size"].to_numpy())
    members = pa.concat_tables(checkpoint.members for checkpoint in checkpoints).combine_chunks()
    for position, name in enumerate(n for n in KEYS if n in findings.column_names):
        members = members.add_column(position, name, findings[name].take(owners))
    details = [
        {"slice": name, "fingerprint": outcome.fingerprint, **outcome.checkpoint.facts}
        for name, outcome in zip(slices.names, outcomes, strict=True)
    ]
    named = dict(zip(main_tables(command), (findings, members), strict=True))
    for name in OTHER_TABLES:
        if parts := [c.tables[name] for c in checkpoints if name in c.tables]:
            numbers = np.repeat(np.arange(len(parts)), list(map(len, parts)))
            named[name] = pa.concat_tables(parts).add_column(0, "slice", slices.keys.take(numbers))
    return Tables(named, details)


def result_tables(
    command: str,
    slices: Slices,
    id_type: KeyType,
    outcomes: Sequence[Outcome],
    kept: Results | None,
    schema: pa.Schema,
) -> tuple[Tables, dict[Name, Outcome]]:
    """Return the result tables of all slices, and this run's outcomes by slice name.

    The slices are in order, and keys have the types that they had in the input.
    """
    new = _tabulate(command, slices, outcomes, schema)
    types = _key_types(slices.slice_type, id_type)
    new = Tables(
        {n: with_keys(t, types, KeyType.restore) for n, t in new.named.items()}, new.details
    )
    if kept is None:
        return new, dict(zip(slices.names, outcomes, strict=True))
    return _merge_with_kept(new, outcomes, kept, types)


def _key_types(slice_type: KeyType, id_type: KeyType) -> dict[str, KeyType]:
    return {"slice": slice_type} | dict.fromkeys(ID_COLUMNS, id_type)


def _ids(tables: Tables) -> pa.ChunkedArray:
    columns = (
        t[name] for t in tables.named.values() for name in ID_COLUMNS if name in t.column_names
    )
    return pa.chunked_array([c for ids in columns for c in ids.chunks], tables.members["node"].type)


def _merge_with_kept(
    new: Tables, outcomes: Sequence[Outcome], kept: Results, types: dict[str, KeyType]
) -> tuple[Tables, dict[Name, Outcome]]:
    """Merge this run's tables with the earlier results of the other slices.

    Each slice that is kept records the options with which it was computed.
    """
    slice_type = joint_type(types["slice"], new.findings["slice"], kept.findings["slice"])
    id_type = joint_type(types["node"], _ids(new), _ids(Tables.of(kept)))
    types = _key_types(slice_type, id_type)
    new_keys, old_keys = (pc.unique(slice_type.conform(t.findings["slice"])) for t in (new, kept))
    new_names, old_names = (names_of(keys, slice_type) for keys in (new_keys, old_keys))
    old_details = [{"options": kept.run["options"], **entry} for entry in kept.run["slice_details"]]
    entries = zip(old_names + new_names, old_details + new.details, strict=True)
    details = {name: entry | {"slice": name} for name, entry in entries}

    def merged(ours: pa.Table, theirs: pa.Table) -> pa.Table:
        ours, theirs = (with_keys(table, types, KeyType.conform) for table in (ours, theirs))
        theirs = theirs.filter(pc.invert(pc.is_in(theirs["slice"], new_keys)))
        both = pa.concat_tables([ours, theirs], promote_options="default") if len(theirs) else ours
        return with_keys(both.sort_by("slice"), types, KeyType.restore)  # a stable sort

    named = {n: merged(table, kept.tables.get(n, table[:0])) for n, table in new.named.items()}
    keys = pc.unique(Tables(named, []).findings["slice"])
    in_order = [details[name] for name in written_names(keys)]
    return Tables(named, in_order), dict(zip(new_names, outcomes, strict=True))
