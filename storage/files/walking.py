"""Find the data files of a folder or a pattern. A folder that cannot be read is an error."""

import fnmatch
import glob
import os
import re
import stat
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from fsspec.implementations.local import LocalFileSystem

from storage.errors import InputError, redacted
from storage.files.stores import explained, is_outage
from storage.files.transactions import check_committed

# The last two are the full texts that OpenAlex's tool saves beside the records.
_NOT_DATA = (".crc", ".md", ".html", ".log", ".lock", "$folder$", ".ini", ".db", ".pdf", ".tei.xml")
# Athena puts these beside the result of a query.
_SIDE_FILE = re.compile(r".*\.metadata|[0-9a-f-]{36}-manifest\.csv")
# Names that look like data. This excludes hidden files, lock files, and the bookkeeping files of
# Spark, Parquet and Databricks.
_DATA_NAME = re.compile(
    r"(?is)(?![.~]|readme\.|_(committed|started|metadata|common_metadata))"
    r".*\.(csv|tsv|txt|parquet|jsonl?|ndjson|ris|bib|gz|bz2|xz|zst|zip|tar)"
)
_VERSION_KEYS = re.compile(r"(?i)size|e?tag|mtime|last.?modified|updated|created|generation")
_ADVICE = "Check the path and your access to it."


class Entry(NamedTuple):
    path: str
    is_folder: bool
    size: int | None
    version: str  # differs once the file has been written to or replaced
    etag: str = ""  # S3's, which follows the content

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]


def shown(store: Any, path: str) -> str:
    return redacted(path if isinstance(store, LocalFileSystem) else store.unstrip_protocol(path))


def entry_at(store: Any, path: str) -> Entry | None:
    with explained(shown(store, path), _ADVICE):
        try:
            return _local(path) if isinstance(store, LocalFileSystem) else _remote(store.info(path))
        except (FileNotFoundError, NotADirectoryError) as error:
            if is_outage(error):
                raise
            return None


def _local(path: str) -> Entry:
    found = os.stat(path or "/")
    version = found.st_size, found.st_mtime_ns, found.st_ctime_ns, found.st_ino
    return Entry(path, stat.S_ISDIR(found.st_mode), found.st_size, str(version))


def _remote(info: dict[str, Any]) -> Entry:
    version = [str(value) for key, value in sorted(info.items()) if _VERSION_KEYS.fullmatch(key)]
    is_folder = info["type"] == "directory"
    etag = (
        info.get("ETag", "") if "StorageClass" in info else ""
    )  # a web server's may hash the time
    return Entry(info["name"].rstrip("/"), is_folder, info.get("size"), str(version), etag)


def _children(store: Any, folder: str) -> list[Entry]:
    with explained(shown(store, folder), _ADVICE):
        if not isinstance(store, LocalFileSystem):
            listed = map(_remote, store.ls(folder, detail=True))
            return [entry for entry in listed if entry.path != folder]
        with os.scandir(folder or "/") as found:
            paths = [f"{folder}/{entry.name}" for entry in found]
    return list(map(_local_child, paths))


def _local_child(path: str) -> Entry:
    """Return the entry of a local path.

    A broken link gets no version, so that it raises an error only if a pattern selects it.
    """
    try:
        return _local(path)
    except OSError:
        return Entry(path, False, None, "")


def matching(
    store: Any, entry: Entry, pattern: Sequence[str], skipped: list[str]
) -> Iterator[Entry]:
    """Yield the data files that the steps of a pattern lead to, or that their folders hold.

    The names of the files that are left out because of those names are added to `skipped`.
    """
    if not entry.version:
        with explained(shown(store, entry.path), _ADVICE):
            entry = _local(entry.path)
    if not entry.is_folder:
        yield from [entry] * (not pattern or tuple(pattern) == ("**",))
        return
    step, *rest = pattern or ("*",)
    # A name such as `run[1].csv` is tried literally before it is tried as a pattern.
    if pattern and (literal := entry_at(store, f"{entry.path}/{step}")):
        yield from matching(store, literal, rest, skipped)
    elif glob.has_magic(step):
        if step == "**" and rest:
            yield from matching(store, entry, rest, skipped)
        children = _children(store, entry.path)
        _refuse_lake_table(store, entry.path, children)
        for child in (child for child in children if fnmatch.fnmatchcase(child.name, step)):
            if _is_data(child.name, child.is_folder):
                yield from matching(store, child, pattern if step == "**" else rest, skipped)
            elif not child.is_folder and (not rest or step == "**"):
                skipped.append(shown(store, child.path))


def _is_visible(path: str) -> bool:
    """Return False for the bookkeeping files that writers keep beside the data.

    Examples are _SUCCESS, .part.crc, _temporary/ and ~$lock.
    """
    return not re.fullmatch(r"(?s)(\.|~\$).*|_[^=]*", path.rpartition("/")[2])


def _is_data(name: str, is_folder: bool) -> bool:
    name = name.lower()
    is_other = name.startswith("readme") or name.endswith(_NOT_DATA) or _SIDE_FILE.fullmatch(name)
    return _is_visible(name) and (is_folder or not is_other)


def is_data_path(path: str) -> bool:
    """Return whether a file at this path in an archive would be read if it were in a folder."""
    *folders, name = path.split("/")
    return _is_data(name, False) and all(_is_data(f, True) for f in folders if f.strip("."))


def is_manifest(path: str) -> bool:
    """Return whether a file's name says that it lists the files beside it."""
    return path.rpartition("/")[2].lower() in ("manifest", "manifest.json")


def looks_like_data(path: str) -> bool:
    """Return whether the user should be told that a file of this name was skipped."""
    return bool(_DATA_NAME.fullmatch(path.rpartition("/")[2]))


def refuse_lake_tables_above(store: Any, paths: Iterable[str]) -> None:
    """Raise InputError if one of some files is in a table that has deleted or uncommitted rows.

    A path or a link may lead straight into one: to a file, a partition, or Iceberg's `data`.
    """
    is_local, folders = isinstance(store, LocalFileSystem), set()
    for path in paths:
        folders.add(folder := (os.path.realpath(path) if is_local else path).rpartition("/")[0])
        while re.search(r"/([^/]*=[^/]*|data)$", folder):
            folders.add(folder := folder.rpartition("/")[0])
    for folder in sorted(folders):
        children: list[Entry] = []
        with suppress(InputError):  # one may be allowed to read a file, and not its folder
            children = _children(store, folder)
        _refuse_lake_table(store, folder, children)


def _refuse_lake_table(store: Any, folder: str, children: Sequence[Entry]) -> None:
    names = {child.name for child in children}
    for child in children:
        if child.name == "metadata" and child.is_folder:
            names |= {f"metadata/{entry.name}" for entry in _children(store, child.path)}

    def read(name: str) -> bytes:
        with explained(shown(store, folder), _ADVICE):
            return store.cat_file(f"{folder}/{name}")

    check_committed(shown(store, folder), names, read)
