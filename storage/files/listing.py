"""Expand an input path to its files, and record the version of each at that moment."""

import glob
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import takewhile
from typing import IO, NamedTuple
from urllib.parse import unquote

import fsspec
from fsspec.implementations.local import LocalFileSystem

from storage.errors import InputError, StoreError, redacted
from storage.files.stores import check_url, connect, explained, forget_listings
from storage.files.walking import (
    Entry,
    entry_at,
    is_manifest,
    looks_like_data,
    matching,
    refuse_lake_tables_above,
    shown,
)

_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class File:
    """One input file. Only `name` may be shown: the rest can hold credentials."""

    name: str
    size: int | None
    version: str
    etag: str
    hive: tuple[tuple[str, str | None], ...]  # key=value folders on the way to it
    fs: fsspec.AbstractFileSystem = field(repr=False, compare=False)
    path: str = field(repr=False)

    @property
    def is_local(self) -> bool:
        return isinstance(self.fs, LocalFileSystem)

    def open(self) -> IO[bytes]:
        forget_listings(self.fs)
        try:
            return self.fs.open(self.path, "rb")
        except FileNotFoundError:
            raise StoreError(f"{self.name}: was listed, and cannot be found now.") from None


class Listing(NamedTuple):
    """The files behind one input path."""

    path: str  # safe to print
    files: list[File]
    manifests: Sequence[File] = ()
    skipped: Sequence[str] = ()  # files that look like data, and were left out for their names

    @classmethod
    def of(cls, path: str, files: Iterable[File], skipped: Iterable[str]) -> "Listing":
        """Sort files by name, and set the manifests apart. Raise InputError if no data is left."""
        every = sorted(files, key=lambda file: file.name)
        manifests = [file for file in every if is_manifest(file.name) and file.name != path]
        if len(manifests) == len(every):
            raise InputError(f"{path}: matches no data file. Check the path, and quote a glob.")
        data = [file for file in every if file not in manifests]
        return cls(path, data, manifests, sorted(set(filter(looks_like_data, skipped))))


Located = str | os.PathLike[str] | Listing


def listed(path: Located) -> Listing:
    """Return the files of a file, folder, glob or URL, in name order."""
    if isinstance(path, Listing):
        return path
    try:
        return _listed(path, is_unsigned=False)
    except InputError:
        # A public bucket is open to a user who has no credentials, or whose own it refuses.
        if os.fspath(path).startswith(("s3://", "s3a://")):
            with suppress(InputError):
                return _listed(path, is_unsigned=True)
        raise


def _listed(path: str | os.PathLike[str], is_unsigned: bool) -> Listing:
    given = os.fspath(path).removeprefix("file://")
    name = redacted(os.fspath(path))
    check_url(given)
    if not given.strip():
        raise InputError("An input path is empty. Give a file, a folder, a glob or a URL.")
    with explained(name, "Check the path and your access to it."):
        is_url = "://" in given
        store, root = (
            connect(given, is_unsigned) if is_url else (LocalFileSystem(), _absolute(given))
        )
    untyped = "" if is_url else _implied_folder(given)
    skipped: list[str] = []
    files = [
        File(
            name if entry.path == root else shown(store, entry.path),
            entry.size,
            entry.version,
            entry.etag,
            hive_keys(entry.path.removeprefix(untyped)),
            store,
            entry.path,
        )
        for entry in sorted(_expand(store, root, untyped, skipped))
    ]
    return Listing.of(name, files, skipped)


def first_change(path: str, files: list[File]) -> str | None:
    """Return the name of a file that has changed, appeared or gone since listing, or None."""
    try:
        now = list_files(path)
    except InputError:
        now = []
    return min((file.name for file in set(files) ^ set(now)), default=None)


def list_files(path: str | os.PathLike[str]) -> list[File]:
    """Return the data files of a file, folder, glob or URL, in name order."""
    return listed(path).files


def _absolute(path: str) -> str:
    return os.path.abspath(os.path.expanduser(path)).rstrip("/")


def _implied_folder(given: str) -> str:
    """Return the working or home folder that a path starts from, or "" if it is absolute.

    The user did not type that part, so it is not searched for Hive keys or glob patterns.
    """
    steps = os.path.normpath(given).split("/")
    if steps[0].startswith("~") and os.path.expanduser(steps[0]) != steps[0]:
        return _absolute(steps[0])
    upwards = takewhile("..".__eq__, steps)
    return "" if os.path.isabs(given) else _absolute(os.path.join(".", *upwards))


def _expand(
    store: fsspec.AbstractFileSystem, root: str, untyped: str, skipped: list[str]
) -> set[Entry]:
    start, pattern = entry_at(store, root), []
    if start is None:
        steps = root.removeprefix(untyped).split("/")
        fixed = list(takewhile(lambda step: not glob.has_magic(step), steps))
        pattern = steps[len(fixed) :]
        start = entry_at(store, untyped + "/".join(fixed)) if pattern else None
    if start is None:
        return set()
    if start.is_folder or pattern:  # over HTTP a folder passes for a file
        entries = set(matching(store, start._replace(is_folder=True), pattern, skipped))
    else:
        entries = {start._replace(path=root)}
    refuse_lake_tables_above(store, _reached_past_a_folder(store, start, entries))
    return entries


def _reached_past_a_folder(
    store: fsspec.AbstractFileSystem, start: Entry, entries: set[Entry]
) -> list[str]:
    """Return the paths whose folders the walk has not seen: its start, and any links' targets."""
    if "http" in store.protocol:  # a web server's folders are pages, which are not to be fetched
        return []
    is_local = isinstance(store, LocalFileSystem)
    linked = [e.path for e in entries if is_local and os.path.realpath(e.path) != e.path]
    if start.is_folder:
        return [f"{start.path}/*", *linked]
    return [entry.path for entry in entries if entry.name.lower().endswith(".parquet")] + linked


def hive_keys(path: str) -> tuple[tuple[str, str | None], ...]:
    """Return the key=value folders of a path, as text, so that `04` is not guessed to be 4."""
    pairs = (part.split("=", 1) for part in path.split("/")[:-1] if "=" in part)
    keys = {unquote(key): None if value == _HIVE_NULL else unquote(value) for key, value in pairs}
    return tuple(keys.items())
