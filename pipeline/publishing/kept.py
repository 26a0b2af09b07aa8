"""Check the earlier results that a `--slice` run adds to, and reconcile their key types."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from pipeline.options import JobOptions, flag
from pipeline.progress import Progress
from pipeline.publishing.slices import Name, Slices, written_names
from storage.errors import InputError, quote_all, redacted
from storage.results import Results
from storage.schema import is_text
from storage.tables import KeyType

NOT_DECISIVE = ("slice", "last", "column", "force")  # among the options in run.json
LISTED_SLICES = 30  # in a warning: the years of most literatures, but not the days of a year


def kept_results(
    earlier: Results | None, command: str, slices: Slices, options: JobOptions
) -> Results | None:
    """Return the earlier results, or None if this run keeps none of their slices.

    Raise InputError if this run's slices cannot be added to them.
    """
    if earlier is None or not options.keeps_others:
        return None
    stored = pc.unique(earlier.findings["slice"])
    if earlier.command != command:
        cause = f"are from `graphmp {earlier.command}`"
    elif earlier.run["options"].get("period") != options.period:
        cause = f"are by {earlier.run['options'].get('period') or 'slice, with no --period'}"
    elif not _holds(slices.slice_type, stored, exactly=False):
        cause = "have slices of another type than this input"
    else:
        return earlier if set(written_names(stored)) - set(slices.names) else None
    raise InputError(
        f"The results in {redacted(options.out)} {cause}, so this run cannot add to them. Run "
        "without --slice or --last to replace them, or choose another --out."
    )


def warn_of_kept(
    kept: Sequence[Mapping[str, Any]],
    inputs: Mapping[Name, str],
    options: JobOptions,
    progress: Progress,
) -> None:
    """Warn of kept slices that would not come out the same if they were run now.

    `kept` are their details, and `inputs` are digests of the slices that the input has now.
    """
    ours, differing = options.decisive(), set[str]()
    other, stale, lost = [], [], []
    ends: list[Any] = [min(inputs, default=None), max(inputs, default=None)]
    for entry in kept:
        theirs = {n: v for n, v in entry["options"].items() if n not in NOT_DECISIVE}
        if names := {n for n in {*ours, *theirs} if ours.get(n) != theirs.get(n)}:
            other.append(entry["slice"])
            differing |= names
        if entry["input"] and inputs.get(entry["slice"], entry["input"]) != entry["input"]:
            stale.append(entry["slice"])
        name = entry["slice"]
        if name not in inputs and type(name) is type(ends[0]) and ends[0] < name < ends[1]:
            lost.append(name)
    flags = ", ".join(sorted({flag(name.removesuffix("_source")) for name in differing}))
    for slices, cause in (
        (other, f"were computed with other options ({flags}), so their scores may not compare"),
        (stale, "are out of date, as their edges have changed since they were computed"),
    ):
        if slices:
            progress.warn(
                f"these kept slices {cause}: {quote_all(slices, LISTED_SLICES)}. To renew them, "
                "run once with a --last that covers them."
            )
    if lost:
        progress.warn(
            f"these kept slices are no longer in the input: {quote_all(lost, LISTED_SLICES)}. To "
            "remove them, run once without --last or --slice."
        )


def joint_type(own: KeyType, new: pa.ChunkedArray, stored: pa.ChunkedArray) -> KeyType:
    """Return a key type that holds both the new keys and the stored ones.

    The stored type is preferred, then `own`, the type of the new keys, and then text.
    """
    text = KeyType(pa.large_string(), stored.type if is_text(stored.type) else pa.string())
    for candidate in (replace(own, restored=stored.type), own):
        if _holds(candidate, new) and _holds(candidate, stored):
            return candidate
    return text


def _holds(key_type: KeyType, written: pa.Array | pa.ChunkedArray, exactly: bool = True) -> bool:
    """Return whether keys convert to a type and, if `exactly`, convert back unchanged."""
    kinds = written.type, key_type.compared, key_type.restored
    if any(map(pa.types.is_temporal, kinds)) and any(map(pa.types.is_integer, kinds)):
        return False
    try:
        keys = key_type.conform(written)
        return not exactly or key_type.restore(keys).cast(written.type).equals(written)
    except (pa.ArrowException, InputError):
        return False


def with_keys(
    table: pa.Table, types: Mapping[str, KeyType], convert: Callable[[KeyType, Any], Any]
) -> pa.Table:
    """Return a table with `convert` applied to each column that has an entry in `types`."""
    for position, name in enumerate(table.column_names):
        if name in types:
            table = table.set_column(position, name, convert(types[name], table[name]))
    return table
