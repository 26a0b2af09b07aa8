"""A folder that the job writes to, on a local disk or in an object store."""

import glob
import os
import re
import shutil
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import fsspec

from storage.errors import InputError, redacted
from storage.files.listing import check_url

PARTIAL = "_partial-"
UNIQUE = "[0-9a-f]{32}"  # the pattern of `uuid4().hex`


@dataclass(frozen=True)
class Folder(ABC):
    """Small and picklable. Names inside it are chosen by this package, never by the data."""

    path: str = field(repr=False)  # a URL may hold credentials

    def __str__(self) -> str:
        """The path, safe to print."""
        return redacted(self.path)

    def __truediv__(self, name: str) -> "Folder":
        return type(self)(self.at(name))

    def at(self, name: str) -> str:
        return f"{self.path.rstrip('/')}/{name}"

    def write(self, name: str, content: bytes) -> None:
        """Create or replace a file durably. Readers see all of it or none of it."""
        with self.replacing(name) as file:
            file.write(content)

    def matching(self, pattern: str) -> list[str]:
        """The names that fit a pattern. The user may keep files here that we must not delete."""
        return [name for name in self.names() if re.fullmatch(pattern, name)]

    def remove_partial_files(self) -> None:
        """Delete what a killed process left of the files that it was replacing."""
        for name in self.matching(PARTIAL + UNIQUE):
            self.remove(name)

    @abstractmethod
    def replacing(self, name: str) -> AbstractContextManager[BinaryIO]:
        """Like `write`, for content that is streamed."""

    @abstractmethod
    def create(self, name: str) -> AbstractContextManager[BinaryIO]:
        """Open a new file that nobody reads until it has been closed."""

    @abstractmethod
    def read(self, name: str, start: int = 0, stop: int | None = None) -> bytes: ...

    @abstractmethod
    def modified(self, pattern: str) -> dict[str, float]:
        """Each matching file's time of change, by the store's own clock."""

    @abstractmethod
    def names(self) -> list[str]:
        """What the folder holds, if it exists."""

    @abstractmethod
    def make(self) -> None: ...

    @abstractmethod
    def move(self, name: str, target: "Folder") -> None:
        """Replace the file of the same name in another folder of this store."""

    @abstractmethod
    def remove(self, name: str) -> None:
        """Delete a file, if it exists."""

    @abstractmethod
    def remove_if_empty(self) -> None: ...

    @abstractmethod
    def destroy(self) -> None:
        """Delete the folder and all it holds, if it exists."""


class LocalFolder(Folder):
    @contextmanager
    def replacing(self, name: str) -> Iterator[BinaryIO]:
        partial = PARTIAL + uuid.uuid4().hex
        try:
            with self.create(partial) as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            os.replace(self.at(partial), self.at(name))
        finally:
            self.remove(partial)
        self._sync()

    def create(self, name: str) -> BinaryIO:
        return open(self.at(name), "xb")

    def read(self, name: str, start: int = 0, stop: int | None = None) -> bytes:
        with open(self.at(name), "rb") as file:
            file.seek(start)
            return file.read(-1 if stop is None else stop - start)

    def modified(self, pattern: str) -> dict[str, float]:
        times = {}
        for name in self.matching(pattern):
            with suppress(FileNotFoundError):
                times[name] = os.stat(self.at(name)).st_mtime
        return times

    def names(self) -> list[str]:
        try:
            return sorted(os.listdir(self.path))
        except FileNotFoundError:
            return []

    def make(self) -> None:
        os.makedirs(self.path, exist_ok=True)

    def move(self, name: str, target: Folder) -> None:
        os.replace(self.at(name), target.at(name))

    def remove(self, name: str) -> None:
        with suppress(FileNotFoundError):
            os.remove(self.at(name))

    def remove_if_empty(self) -> None:
        with suppress(OSError):
            os.rmdir(self.path)

    def destroy(self) -> None:
        for _ in range(3):  # after an error, a task that is still running may add a file meanwhile
            shutil.rmtree(self.path, ignore_errors=True)

    def _sync(self) -> None:
        """Make a rename outlast a power cut, on the systems that can sync a folder."""
        with suppress(OSError):
            descriptor = os.open(self.path, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


class RemoteFolder(Folder):
    @contextmanager
    def _using(self, name: str = "") -> Iterator[tuple[Any, str]]:
        """The store and a path in it. Each store has errors of its own, which become OSError."""
        try:
            # Other processes write here too, so a cached listing would be wrong.
            store, root = fsspec.core.url_to_fs(self.path, use_listings_cache=False)
            yield store, f"{root.rstrip('/')}/{name}".rstrip("/")
        except (OSError, MemoryError, InputError):
            raise
        except Exception as error:
            # The original may quote credentials, so it is not chained.
            raise OSError(redacted(f"{self.at(name)}: {error}")) from None

    @contextmanager
    def replacing(self, name: str) -> Iterator[BinaryIO]:
        with self._using(name) as (store, path):
            file = store.open(path, "wb", autocommit=False)
            try:
                with file:
                    yield file
            except BaseException:
                file.discard()
                raise
            file.commit()

    def write(self, name: str, content: bytes) -> None:
        with self._using(name) as (store, path):
            store.pipe_file(path, content)

    @contextmanager
    def create(self, name: str) -> Iterator[BinaryIO]:
        with self._using(name) as (store, path), store.open(path, "wb") as file:
            yield file

    def read(self, name: str, start: int = 0, stop: int | None = None) -> bytes:
        with self._using(name) as (store, path):
            return store.cat_file(path, start=start or None, end=stop)

    def modified(self, pattern: str) -> dict[str, float]:
        times = {}
        for name in self.matching(pattern):
            with suppress(FileNotFoundError), self._using(name) as (store, path):
                times[name] = store.modified(path).timestamp()
        return times

    def names(self) -> list[str]:
        entries = []
        with suppress(FileNotFoundError), self._using() as (store, path):
            entries = store.ls(path, detail=False)
        return sorted(entry.rstrip("/").rpartition("/")[2] for entry in entries)

    def make(self) -> None:
        with self._using() as (store, path):
            # S3 has no folders: there this could only create a bucket whose name was mistyped.
            if "s3" not in store.protocol:
                store.makedirs(path, exist_ok=True)

    def move(self, name: str, target: Folder) -> None:
        target.write(name, self.read(name))
        self.remove(name)

    def remove(self, name: str) -> None:
        with suppress(FileNotFoundError), self._using(name) as (store, path):
            store.rm_file(path)

    def remove_if_empty(self) -> None:
        with suppress(OSError), self._using() as (store, path):
            if "s3" not in store.protocol:
                store.rmdir(path)

    def destroy(self) -> None:
        with suppress(FileNotFoundError), self._using() as (store, path):
            if not glob.has_magic(path):
                store.rm(path, recursive=True)
                return
            for file in store.find(path):  # `rm` would take the name for a pattern
                store.rm_file(file)
            self.remove_if_empty()


def open_folder(location: str | os.PathLike[str]) -> Folder:
    """The folder at a path or an fsspec URL. A relative path is fixed now, for workers to use."""
    text = os.fspath(location).removeprefix("file://")
    check_url(text)
    if "://" in text:
        return RemoteFolder(text.rstrip("/"))
    return LocalFolder(os.path.abspath(os.path.expanduser(text)))
