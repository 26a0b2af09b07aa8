"""From a path that the user gave to the files behind it, on any fsspec file system."""

import glob
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import IO, NamedTuple
from urllib.parse import unquote

import fsspec
from fsspec.implementations.local import LocalFileSystem

from storage.errors import InputError, redacted

_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"
_NOT_DATA = (".crc", ".md", ".html", ".log", ".lock", "$folder$", ".ini", ".db")


def check_url(location: str) -> None:
    """S3 would take credentials for part of the bucket's name, and quote them in its error."""
    if re.match(r"s3a?://(?!arn:)[^/]*[:@]", location):
        raise InputError(
            f"{redacted(location)}: an S3 URL cannot hold credentials. "
            "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or use a profile or a role."
        )


@contextmanager
def explained(name: str, advice: str) -> Iterator[None]:
    """Report a failure to read `name` as bad input. Each store and codec has its own errors."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        reason = redacted(" ".join(str(error).split()))[:300] or type(error).__name__
        # The original may quote credentials, so it is not chained.
        raise InputError(f"{name}: cannot be read ({reason}). {advice}") from None


@dataclass(frozen=True)
class File:
    """One input file. Only `name` may be shown: the rest can hold credentials."""

    name: str
    size: int | None
    hive: tuple[tuple[str, str | None], ...]  # key=value folders on the way to it
    fs: fsspec.AbstractFileSystem = field(repr=False)
    path: str = field(repr=False)

    def open(self) -> IO[bytes]:
        return self.fs.open(self.path, "rb")


class Listing(NamedTuple):
    path: str  # safe to print
    files: list[File]


Located = str | os.PathLike[str] | Listing


def listed(given: Located) -> Listing:
    if isinstance(given, Listing):
        return given
    return Listing(redacted(os.fspath(given)), list_files(given))


def list_files(path: str | os.PathLike[str]) -> list[File]:
    """The data files of a file, folder, glob or URL, in name order."""
    given = os.fspath(path)
    name = redacted(given)
    check_url(given)
    if not given.strip():
        raise InputError("An input path is empty. Give a file, a folder, a glob or a URL.")
    with explained(name, "Check the path and your access to it."):
        fs, root = _file_system(given)
        sizes = _expand(fs, root)
    # Writers describe their data in JSON, so that is data only where there is nothing else.
    sizes = {p: size for p, size in sizes.items() if not p.lower().endswith(".json")} or sizes
    if not sizes:
        raise InputError(f"{name}: matches no data file. Check the path, and quote a glob.")
    return [
        File(name if found == root else _name(fs, found), size, _hive_keys(found), fs, found)
        for found, size in sorted(sizes.items())
    ]


def _file_system(path: str) -> tuple[fsspec.AbstractFileSystem, str]:
    if "://" in path:
        return fsspec.core.url_to_fs(path)
    return LocalFileSystem(), os.path.abspath(os.path.expanduser(path))


def _expand(fs: fsspec.AbstractFileSystem, root: str) -> dict[str, int | None]:
    # A name such as `run[1].csv` is itself before it is a pattern.
    if fs.isfile(root):
        return {root: fs.size(root)}
    if fs.isdir(root):
        return _walk(fs, root)
    if not glob.has_magic(root):
        _check_access(fs, root)
        return {}
    fixed = re.split(r"[*?\[]", root)[0].rpartition("/")[0]
    sizes: dict[str, int | None] = {}
    for match in fs.glob(root):
        if _is_data(match.removeprefix(fixed)):
            sizes |= _walk(fs, match) if fs.isdir(match) else {match: fs.size(match)}
    return sizes


def _check_access(fs: fsspec.AbstractFileSystem, root: str) -> None:
    """`exists` hides a refused login or a dead server; `info` raises it."""
    try:
        fs.info(root)
    except FileNotFoundError:
        return


def _walk(fs: fsspec.AbstractFileSystem, folder: str) -> dict[str, int | None]:
    sizes: dict[str, int | None] = {}
    for entry in fs.ls(folder, detail=True, refresh=True):
        path = entry["name"].rstrip("/")
        if path.endswith("/_delta_log"):
            raise InputError(
                f"{_name(fs, folder)}: is a Delta Lake table, whose files include deleted rows. "
                "Export its current version as plain Parquet."
            )
        if path == folder.rstrip("/") or not _is_data(path.rpartition("/")[2]):
            continue
        if entry["type"] == "directory" or (entry.get("islink") and fs.isdir(path)):
            sizes |= _walk(fs, path)
        else:
            sizes[path] = fs.size(path) if entry.get("islink") else entry.get("size")
    return sizes


def _is_data(relative: str) -> bool:
    """Writers keep their own files beside the data: _SUCCESS, .part.crc, _temporary/, ~$lock."""
    parts = relative.lower().split("/")
    hidden = any(part.startswith((".", "~$")) or re.match(r"_[^=]*$", part) for part in parts)
    is_about = parts[-1].startswith("readme") or parts[-1] in ("manifest", "manifest.json")
    return not hidden and not is_about and not parts[-1].endswith(_NOT_DATA)


def _name(fs: fsspec.AbstractFileSystem, path: str) -> str:
    return redacted(path if isinstance(fs, LocalFileSystem) else fs.unstrip_protocol(path))


def _hive_keys(path: str) -> tuple[tuple[str, str | None], ...]:
    """Keys stay text here, so that `04` is not guessed to be 4."""
    pairs = (part.split("=", 1) for part in path.split("/")[:-1] if "=" in part)
    keys = {unquote(key): None if value == _HIVE_NULL else unquote(value) for key, value in pairs}
    return tuple(keys.items())
