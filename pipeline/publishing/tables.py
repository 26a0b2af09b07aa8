"""From checkpoints to the result tables, together with the slices that a `--slice` run keeps."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.publishing.slices import Slices, names_of
from pipeline.reading import whole
from storage.errors import InputError
from storage.files import Folder
from storage.output import Checkpoint
from storage.results import has_results, read_results
from storage.tables import KeyType

FIGURES = ("score", "size", "pieces", "observed", "expected", "upper_bound", "p_value")
SUMMARY = pa.schema(
    {"statistic": pa.string(), "rank": pa.int64()}
    | {name: pa.int64() if name in ("size", "pieces") else pa.float64() for name in FIGURES}
)


@dataclass(frozen=True)
class Outcome:
    fingerprint: str
    checkpoint: Checkpoint
    reused: bool


@dataclass(frozen=True)
class Tables:
    """Results with conformed keys. `details` has an entry for each slice, in the rows' order."""

    findings: pa.Table
    members: pa.Table
    details: list[dict[str, Any]]


def tabulate(slices: Slices, outcomes: Sequence[Outcome], schema: pa.Schema = SUMMARY) -> Tables:
    checkpoints = [outcome.checkpoint for outcome in outcomes]
    summaries = [summary for checkpoint in checkpoints for summary in checkpoint.findings]
    numbers = np.repeat(np.arange(len(checkpoints)), [len(c.findings) for c in checkpoints])
    findings = pa.Table.from_pylist(summaries, schema)
    findings = findings.add_column(0, "slice", slices.keys.take(numbers))
    owners = np.repeat(np.arange(len(findings)), findings["size"].to_numpy())
    members = pa.concat_tables(checkpoint.members for checkpoint in checkpoints).combine_chunks()
    for position, name in enumerate(("slice", "statistic", "rank")):
        members = members.add_column(position, name, findings[name].take(owners))
    details = [
        {"slice": name, "fingerprint": outcome.fingerprint, **outcome.checkpoint.facts}
        for name, outcome in zip(slices.names, outcomes, strict=True)
    ]
    return Tables(findings, members, details)


def kept_tables(
    out: Folder, command: str, slices: Slices, id_type: KeyType, period: str | None = None
) -> Tables | None:
    """The earlier results of the slices that are not in this run, each with its own options."""
    if not has_results(out):
        return None
    earlier = read_results(out)
    if earlier.command != command:
        raise InputError(
            f"The results in {out} are from `graphmp {earlier.command}`, so --slice cannot add to "
            "them. Run without --slice to replace them, or choose another --out."
        )
    if earlier.run["options"].get("period") != period:
        raise InputError(
            f"The results in {out} are by {earlier.run['options']['period']}, so --slice cannot "
            f"add a {period} to them. Run without --slice, or choose another --out."
        )
    types = _key_types(slices.slice_type, id_type)
    try:
        findings, members = (_conform(t, types) for t in (earlier.findings, earlier.members))
    except pa.ArrowException:
        raise InputError(
            f"The results in {out} have slices or ids of another type than this input, so "
            "--slice cannot add to them. Run without --slice, or choose another --out."
        ) from None
    names = names_of(pc.unique(findings["slice"]), slices.slice_type)
    redone = set(slices.names)
    details = [
        {"options": earlier.run["options"], **entry, "slice": name}
        for name, entry in zip(names, earlier.run["slice_details"], strict=True)
        if name not in redone
    ]
    findings, members = (
        table.filter(pc.invert(pc.is_in(table["slice"], slices.keys)))
        for table in (findings, members)
    )
    return Tables(findings, members, details) if details else None


def combine(new: Tables, kept: Tables | None, slice_type: KeyType, id_type: KeyType) -> Tables:
    """All slices in order, with keys in the types that they came in."""
    if kept is not None:
        findings, members = (
            pa.concat_tables(pair, promote_options="default").sort_by("slice")  # a stable sort
            for pair in ((new.findings, kept.findings), (new.members, kept.members))
        )
        details = {entry["slice"]: entry for entry in new.details + kept.details}
        names = names_of(pc.unique(findings["slice"]), slice_type)
        new = Tables(findings, members, [details[name] for name in names])
    types = _key_types(slice_type, id_type)
    return Tables(_restore(new.findings, types), _restore(new.members, types), new.details)


def _key_types(slice_type: KeyType, id_type: KeyType) -> dict[str, KeyType]:
    return {"slice": slice_type, "node": id_type, "parent": id_type}


def _conform(table: pa.Table, types: dict[str, KeyType]) -> pa.Table:
    """Raises an Arrow error unless the keys can be written back as they are now."""
    for position, name in enumerate(table.column_names):
        if name in types:
            written, key_type = whole(table[name]), types[name]
            keys = key_type.conform(written)
            same_kind = pa.types.is_temporal(written.type) == pa.types.is_temporal(keys.type)
            if not same_kind or not key_type.restore(keys).cast(written.type).equals(written):
                raise pa.ArrowInvalid(name)
            table = table.set_column(position, name, keys)
    return table


def _restore(table: pa.Table, types: dict[str, KeyType]) -> pa.Table:
    for position, name in enumerate(table.column_names):
        if name in types:
            table = table.set_column(position, name, types[name].restore(table[name]))
    return table
