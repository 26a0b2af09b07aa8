"""The interface of a folder that a job writes to, and its implementation for a local disk."""

import errno
import os
import re
import shutil
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field
from typing import BinaryIO

from storage.errors import redacted
from storage.files.listing import File

PARTIAL = "_partial-"
UNIQUE = "[0-9a-f]{32}"  # the pattern of `uuid4().hex`

# A folder is deleted this many times over, because after an error a task that is still running may
# add a file meanwhile.
_REMOVAL_PASSES = 3


@dataclass(frozen=True)
class Folder(ABC):
    """A folder in some store.

    It is small and can be pickled. The names inside it are chosen by this package, never by the
    data.
    """

    path: str = field(repr=False)  # a URL may hold credentials

    def __str__(self) -> str:
        """Return the path without credentials, so that it is safe to print."""
        return redacted(self.path)

    def __truediv__(self, name: str) -> "Folder":
        return type(self)(self.at(name))

    def at(self, name: str) -> str:
        return f"{self.path.rstrip('/')}/{name}"

    def matching(self, pattern: str) -> list[str]:
        """Return the names that match a regular expression.

        The user may keep other files here, which must not be deleted.
        """
        return [name for name in self.names() if re.fullmatch(pattern, name)]

    def remove_partial_files(self) -> None:
        """Delete what a killed process left of the files that it was replacing."""
        for name in self.matching(PARTIAL + UNIQUE):
            self.remove(name)

    @abstractmethod
    def write(self, name: str, content: bytes) -> None:
        """Create or replace a file durably. Readers see all of it or none of it."""

    @abstractmethod
    def write_once(self, name: str, content: bytes) -> bool:
        """Create a small file durably, and return True, or return False if it exists.

        Of two concurrent writers, only one gets True.
        """

    @abstractmethod
    def create(self, name: str, durably: bool = False) -> AbstractContextManager[BinaryIO]:
        """Open a new file that nobody reads until it has been closed."""

    @abstractmethod
    def open(self, name: str) -> AbstractContextManager[BinaryIO]: ...

    @abstractmethod
    def holds(self, name: str, file: File) -> bool:
        """Return whether writing to this name would replace the given input file."""

    @abstractmethod
    def read(self, name: str, start: int = 0, stop: int | None = None) -> bytes: ...

    @abstractmethod
    def modified(self, pattern: str) -> dict[str, float]:
        """Return each matching file's modification time by the store's clock, if it has one."""

    @abstractmethod
    def names(self) -> list[str]:
        """Return the names in the folder, or an empty list if it does not exist."""

    @abstractmethod
    def make(self) -> None: ...

    @abstractmethod
    def move(self, name: str, target: "Folder") -> None:
        """Move a file to another folder of this store, replacing any of the same name."""

    @abstractmethod
    def remove(self, name: str) -> None:
        """Delete a file, if it exists."""

    @abstractmethod
    def remove_if_empty(self) -> None: ...

    @abstractmethod
    def destroy(self) -> None:
        """Delete the folder and all it holds, if it exists."""


class LocalFolder(Folder):
    def write(self, name: str, content: bytes) -> None:
        partial = PARTIAL + uuid.uuid4().hex
        try:
            with self.create(partial, durably=True) as file:
                file.write(content)
            os.replace(self.at(partial), self.at(name))
        finally:
            self.remove(partial)
        _sync(self.path)

    def write_once(self, name: str, content: bytes) -> bool:
        _sync(self.path)  # the files that this one vouches for must reach the disk first
        try:
            with self.create(name, durably=True) as file:
                file.write(content)
        except FileExistsError:
            return False
        _sync(self.path)
        return True

    @contextmanager
    def create(self, name: str, durably: bool = False) -> Iterator[BinaryIO]:
        with open(self.at(name), "xb") as file:
            yield file
            if durably:
                file.flush()
                os.fsync(file.fileno())

    def open(self, name: str) -> BinaryIO:
        return open(self.at(name), "rb")

    def holds(self, name: str, file: File) -> bool:
        with suppress(OSError):
            return file.is_local and os.path.samefile(file.path, self.at(name))
        return False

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
        if not os.path.isdir(self.path):
            parent = os.path.dirname(self.path)
            LocalFolder(parent).make()
            os.makedirs(self.path, exist_ok=True)
            _sync(parent)

    def move(self, name: str, target: Folder) -> None:
        os.replace(self.at(name), target.at(name))
        _sync(target.path)

    def remove(self, name: str) -> None:
        with suppress(FileNotFoundError):
            os.remove(self.at(name))

    def remove_if_empty(self) -> None:
        with suppress(OSError):
            os.rmdir(self.path)

    def destroy(self) -> None:
        for _ in range(_REMOVAL_PASSES):
            shutil.rmtree(self.path, ignore_errors=True)


def _sync(folder: str) -> None:
    """Flush a folder's entries to disk, so that they survive a power cut, where supported."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno in (errno.EIO, errno.ENOSPC):
            raise
