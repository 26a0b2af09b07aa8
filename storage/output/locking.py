"""Allow only one run at a time in an output folder.

On a disk this is a file lock, which the system drops when its owner dies. Where there are no
locks it is a lease: a file that its owner keeps fresh, and that others ignore once it is stale.
"""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Protocol

from storage.errors import InputError, redacted
from storage.files import Folder, LocalFolder, is_outage
from storage.output.leases import Lease, refuse_live_leases
from storage.output.owners import in_use, is_gone, read_owner, this_owner

LOCK = "_lock"


class FolderLock(Protocol):
    def confirm(self) -> None:
        """Raise OSError if the folder has passed to another run."""

    def release(self) -> None: ...


@contextmanager
def lock_folder(folder: Folder) -> Iterator[FolderLock]:
    """Hold a folder, creating it if need be. Refuse if it is in use or cannot be written."""
    with ExitStack() as stack:
        try:
            if isinstance(folder, LocalFolder) and not os.path.lexists(folder.path):
                stack.callback(folder.remove_if_empty)
            folder.make()
            held = _lock(folder) or Lease(folder)
            stack.callback(held.release)
            _check_the_other_kind(folder, held)
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT) or is_outage(error):
                raise
            reason = redacted(str(error.strerror or error))
            raise InputError(
                f"cannot write to the output folder {folder}: {reason}. "
                "Give --out a folder that you may write to."
            ) from None
        yield held


def _check_the_other_kind(folder: Folder, held: FolderLock) -> None:
    """Raise InputError if another run holds a lease while this one has a lock, or the reverse.

    That can happen because locks may work on one host and fail on another.
    """
    if isinstance(held, _Lock):
        refuse_live_leases(folder)
    elif isinstance(folder, LocalFolder):
        owner = read_owner(folder, LOCK)
        if owner and not is_gone(owner):
            raise in_use(folder, owner, f" If it has died, remove {LOCK}.")


class _Lock:
    def __init__(self, folder: Folder, descriptor: int) -> None:
        self._folder, self._descriptor = folder, descriptor

    def confirm(self) -> None:
        """Do nothing, because a lock cannot be lost while its owner lives."""

    def release(self) -> None:
        with suppress(OSError):
            os.ftruncate(self._descriptor, 0)
            self._folder.remove(LOCK)
        os.close(self._descriptor)


def _lock(folder: Folder) -> FolderLock | None:
    """Lock a folder, or return None if its store has no locks."""
    if not isinstance(folder, LocalFolder) or sys.platform == "win32":
        return None
    import fcntl

    while True:
        with ExitStack() as failure:
            descriptor = os.open(folder.at(LOCK), os.O_RDWR | os.O_CREAT, 0o666)
            failure.callback(os.close, descriptor)
            if os.read(descriptor, 1) not in b"{\0":
                raise InputError(f"{folder}: its {LOCK} was not written by graphmp. Move it.")
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise in_use(folder, read_owner(folder, LOCK)) from None
            except OSError:
                return None  # the file stays, as a run on another host may hold it
            if not _is_at(descriptor, folder.at(LOCK)):
                continue  # the last owner removed this file after we had opened it
            with suppress(OSError):  # the owner is only for messages, and the disk may be full
                os.ftruncate(descriptor, 0)
                os.pwrite(descriptor, this_owner(), 0)
            failure.pop_all()
            return _Lock(folder, descriptor)


def _is_at(descriptor: int, path: str) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), os.stat(path))
    except FileNotFoundError:
        return False
