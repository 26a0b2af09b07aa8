"""A run replaces only files that graphmp wrote, and none that it reads."""

import json
import os
from collections.abc import Iterable, Sequence

import pyarrow as pa
import pyarrow.parquet as pq

from storage.errors import InputError, redacted
from storage.files import File, Folder, LocalFolder, is_outage

# The start of a file that is read to recognise it. It must reach the mark of a report.
_HEAD_BYTES = 1024
# Up to 0.3.0, every report had the same title.
_REPORT_MARKS = (
    b'<meta name="generator" content="graphmp report">',
    b"<title>graphmp report</title>",
)
# Format 1 allows the tables of `citations` to have no stamp.
_UNSTAMPED = {
    "edges.parquet": ["src", "dst", "since"],
    "nodes.parquet": ["slice", "node", "observed", "expected"],
}


def is_replaceable(folder: Folder, name: str, beside: Iterable[str]) -> bool:
    """Return whether graphmp wrote a file. A damaged one counts if it lies `beside` one of ours."""
    verdict = is_ours(folder, name)
    if verdict is None:
        return any(is_ours(folder, other) for other in set(beside).intersection(folder.names()))
    return verdict


def check_replaceable(folder: Folder, names: Sequence[str]) -> None:
    """Raise InputError if any of these names is taken by a file that graphmp did not write."""
    present = set(folder.names())
    for name in names:
        if name in present and not is_replaceable(folder, name, names):
            raise InputError(
                f"cannot write {redacted(folder.at(name))}: what has that name was not written "
                "by graphmp, and would be lost. Move it, or choose another --out."
            )


def check_not_read(folder: Folder, names: Sequence[str], inputs: Iterable[File]) -> None:
    for file in inputs:
        if any(folder.holds(name, file) for name in names):
            raise InputError(
                f"{file.name}: is an input, and would be replaced. Choose another --out."
            )


def is_ours(folder: Folder, name: str) -> bool | None:
    """Return whether graphmp wrote a file, or None if it is too damaged to tell."""
    if isinstance(folder, LocalFolder) and not os.path.isfile(folder.at(name)):
        return False
    with folder.open(name) as file:
        head, suffix = file.read(_HEAD_BYTES), os.path.splitext(name)[1]
        if not head.strip(b"\0"):  # a crash leaves such files, and they hold nothing to lose
            return True
        if suffix == ".json":
            try:
                record = json.loads(head + file.read())
            except (ValueError, RecursionError):
                return None
            return isinstance(record, dict) and {"format_version", "results_id"} <= record.keys()
        if suffix == ".html":
            return any(mark in head for mark in _REPORT_MARKS)
        try:
            return _is_our_table(name, pq.read_metadata(file))
        except (pa.ArrowException, OSError) as error:
            if is_outage(error):
                raise
            return None


def _is_our_table(name: str, metadata: pq.FileMetaData) -> bool:
    keys = (metadata.metadata or {}).keys()
    if any(key.startswith(b"graphmp.") for key in keys):
        return True
    columns = [column for column in metadata.schema.names if column != "label"]
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    is_packed = all(group.column(0).compression == "ZSTD" for group in groups)
    return columns == _UNSTAMPED.get(name) and keys == {b"ARROW:schema"} and is_packed
