"""Refuse folders whose files hold rows that their writer has deleted, or never committed.

Such a folder is known by the names in it, so the same rules serve a store and an archive.
"""

import json
import re
from collections.abc import Callable, Collection
from contextlib import suppress

from storage.errors import InputError, quote

_EXPORT = "Export its current version as plain Parquet."
_FORMATS = {
    "_delta_log": "a Delta Lake table, whose files include deleted rows",
    r"\.hoodie.*": "a Hudi table, whose files include deleted rows",
    r"metadata/.*\.metadata\.json.*": "an Iceberg table, whose files include deleted rows",
    "_spark_metadata": "the output of a Spark stream, whose files may include uncommitted rows",
}
COMMIT = r"_committed_\d+"  # a file in which Databricks lists what a write added and removed


def check_committed(folder: str, names: Collection[str], read: Callable[[str], bytes]) -> None:
    """Raise InputError unless all data files in a folder are current.

    `names` are those of its files and folders, and of the files in `metadata`, with that prefix.
    `read` returns the content of a file that matches `COMMIT`.
    """
    for pattern, kind in _FORMATS.items():
        if any(re.fullmatch(pattern, name) for name in names):
            raise InputError(f"{folder}: is {kind}. {_EXPORT}")
    for name in sorted(names):
        if (
            write := re.fullmatch(r"_started_(\d+)", name)
        ) and f"_committed_{write[1]}" not in names:
            raise InputError(
                f"{folder}: has {name} and no _committed_{write[1]}, so a write on Databricks is "
                f"not committed. Wait for it, or if it has failed, remove {name} and the files "
                f"with tid-{write[1]} in their names."
            )
        if re.fullmatch(COMMIT, name) and (old := _removed(read(name)).intersection(names)):
            raise InputError(
                f"{folder}: {name} says that a write on Databricks has replaced {len(old):,} "
                f"file(s) that are still there, such as {quote(min(old))}. Remove them with VACUUM."
            )


def _removed(commit: bytes) -> set[str]:
    with suppress(ValueError, TypeError, KeyError, RecursionError):
        return set(json.loads(commit)["removed"])
    return set()
