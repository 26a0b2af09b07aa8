"""Load the earlier results that a `--slice` run adds to, and reconcile their key types."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from pipeline.publishing.slices import Slices, written_names
from storage.errors import InputError
from storage.files import Folder
from storage.results import Results, has_results, read_results
from storage.schema import is_text
from storage.tables import KeyType

_ELSEWHERE = "Run without --slice or --last to replace them, or choose another --out."


def kept_results(
    out: Folder, command: str, slices: Slices, period: str | None = None
) -> Results | None:
    """Return the earlier results in `out`, or None if this run leaves none of their slices.

    Raise InputError if this run's slices cannot be added to them.
    """
    if not has_results(out):
        return None
    earlier = read_results(out)
    stored = pc.unique(earlier.findings["slice"])
    if earlier.command != command:
        cause = f"are from `graphmp {earlier.command}`"
    elif earlier.run["options"].get("period") != period:
        cause = f"are by {earlier.run['options'].get('period') or 'slice, with no --period'}"
    elif not _holds(slices.slice_type, stored, exactly=False):
        cause = "have slices of another type than this input"
    else:
        return earlier if set(written_names(stored)) - set(slices.names) else None
    raise InputError(f"The results in {out} {cause}, so this run cannot add to them. {_ELSEWHERE}")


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
