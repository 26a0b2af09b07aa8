"""A folder in any fsspec store, through the few operations that all of them have."""

import glob
import os
import re
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

from storage.errors import InputError, StoreError, redacted
from storage.files.folder import PARTIAL, Folder, LocalFolder
from storage.files.listing import File
from storage.files.stores import (
    check_url,
    connect,
    forget_listings,
    http_status,
    is_outage,
    outage,
    reason_of,
)

# These have no folders and no rename, and write a file all at once.
_OBJECT_STORES = {"s3", "gs", "abfs", "memory"}
# How long to wait for a copy within a store, and how often to check. Some GB may take minutes.
COPY_SECONDS, COPY_POLL_SECONDS = 300.0, 0.2
_CACHES = re.compile(r"^((simple|file|block)cache::|cached::)+")


def _is_object_store(store: Any) -> bool:
    protocols = [store.protocol] if isinstance(store.protocol, str) else store.protocol
    return not _OBJECT_STORES.isdisjoint(protocols)


def _await_copy(store: Any, path: str, size: int) -> None:
    """Wait until the copy at `path` has `size` bytes.

    Raise StoreError if it takes too long. Azure may answer while a copy is still pending, and until
    it is done the file is empty.
    """
    deadline = time.monotonic() + COPY_SECONDS
    while True:
        forget_listings(store)
        if store.size(path) == size:
            return
        if time.monotonic() > deadline:
            raise StoreError(f"a copy within the store was not done after {COPY_SECONDS:g} seconds")
        time.sleep(COPY_POLL_SECONDS)


class RemoteFolder(Folder):
    @contextmanager
    def _using(self, name: str = "") -> Iterator[tuple[Any, str]]:
        """Yield the file system and the path of a name, and turn their errors into OSError."""
        try:
            store, root = connect(self.path)
            yield store, f"{root.rstrip('/')}/{name}".rstrip("/")
        except (StoreError, MemoryError, InputError):
            raise
        except Exception as error:
            if is_outage(error):
                raise outage(str(self), error) from None
            if isinstance(error, OSError):
                raise
            raise OSError(f"{redacted(self.at(name))}: {reason_of(error)}") from None

    def write(self, name: str, content: bytes) -> None:
        with self._using(name) as (store, path):
            if _is_object_store(store):
                store.pipe_file(path, content)
                return
            partial = f"{path.removesuffix(name)}{PARTIAL}{uuid.uuid4().hex}"
            store.pipe_file(partial, content)
            store.mv(partial, path)

    def write_once(self, name: str, content: bytes) -> bool:
        with self._using(name) as (store, path):
            try:
                store.pipe_file(path, content, mode="create")
            except Exception as error:
                if isinstance(error, FileExistsError) or http_status(error) == 412:
                    return False
                if http_status(error) != 501 and not isinstance(error, TypeError):
                    raise
                if store.exists(path):  # it has no conditional write
                    return False
                self.write(name, content)
        return True

    @contextmanager
    def create(self, name: str, durably: bool = False) -> Iterator[BinaryIO]:
        with self._using(name) as (store, path), store.open(path, "wb") as file:
            yield file

    @contextmanager
    def open(self, name: str) -> Iterator[BinaryIO]:
        with self._using(name) as (store, path), store.open(path, "rb") as file:
            yield file

    def holds(self, name: str, file: File) -> bool:
        with self._using(name) as (store, path):
            return (
                type(store) in map(type, (file.fs, vars(file.fs).get("fs"))) and path == file.path
            )

    def read(self, name: str, start: int = 0, stop: int | None = None) -> bytes:
        with self._using(name) as (store, path):
            return store.cat_file(path, start=start or None, end=stop)

    def modified(self, pattern: str) -> dict[str, float]:
        times = {}
        for name in self.matching(pattern):
            with (
                self._using(name) as (store, path),
                suppress(FileNotFoundError, NotImplementedError),
            ):
                times[name] = store.modified(path).timestamp()
        return times

    def names(self) -> list[str]:
        entries = []
        with suppress(FileNotFoundError), self._using() as (store, path):
            entries = store.ls(path, detail=False)
        return sorted(entry.rstrip("/").rpartition("/")[2] for entry in entries)

    def make(self) -> None:
        with self._using() as (store, path):
            # In an object store this could only create a bucket whose name was mistyped.
            if not _is_object_store(store):
                store.makedirs(path, exist_ok=True)

    def move(self, name: str, target: Folder) -> None:
        """Move a file by a rename or a copy within the store, never through this process.

        That way a file that another run has removed cannot arrive late.
        """
        with self._using(name) as (store, path):
            destination = f"{connect(target.path)[1].rstrip('/')}/{name}"
            if not _is_object_store(store):
                store.mv(path, destination)
                return
            size = store.size(path)
            store.cp_file(path, destination)
            _await_copy(store, destination, size)
        self.remove(name)

    def remove(self, name: str) -> None:
        with suppress(FileNotFoundError), self._using(name) as (store, path):
            store.rm_file(path)

    def remove_if_empty(self) -> None:
        with suppress(OSError), self._using() as (store, path):
            if not _is_object_store(store):
                store.rmdir(path)
            elif store.exists(path) and not set(self.names()) - {path.rpartition("/")[2]}:
                store.rm_file(path)  # with a hierarchical namespace, Azure keeps empty folders

    def destroy(self) -> None:
        with suppress(FileNotFoundError), self._using() as (store, path):
            if not glob.has_magic(path):
                store.rm(path, recursive=True)
                return
            for file in store.find(path):  # `rm` would take the name for a pattern
                store.rm_file(file)
            self.remove_if_empty()


def open_folder(location: str | os.PathLike[str]) -> Folder:
    """Return the folder at a path or an fsspec URL.

    A relative path is made absolute now, so that workers can use it.
    """
    text = _CACHES.sub("", os.fspath(location)).removeprefix("file://")  # a copy would go stale
    check_url(text)
    if re.match("https?://", text):
        raise InputError(f"{redacted(text)}: a web address cannot be an output folder.")
    if "://" in text:
        return RemoteFolder(text.rstrip("/"))
    return LocalFolder(os.path.abspath(os.path.expanduser(text)))
