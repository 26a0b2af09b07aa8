"""Allow only one run at a time in an output folder.

On a disk this is a file lock, which the system drops when its owner dies. Where there are no
locks it is a lease: a file that its owner keeps fresh, and that others ignore once it is stale.
"""

import errno
import json
import os
import socket
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from typing import Any, Protocol

import psutil

from storage.errors import InputError, redacted
from storage.files import UNIQUE, Folder, LocalFolder, is_outage

LOCK = "_lock"
LEASES, RENEWAL = "_leases", ".renewed"
# A lease is renewed several times before it would expire, so that it survives a short outage.
RENEW_SECONDS = 15.0
# A lease expires after this long without renewal. A shorter time frees a dead run's folder sooner,
# but takes it from a run that has only stalled.
STALE_SECONDS = 120.0
# When two runs start together, the earlier waits this long for the later to withdraw.
TIE_SECONDS = 1.0
TAKEN_OVER = "this run stalled, and another run has taken over its output folder"
_LEASE = rf"\d+-{UNIQUE}"

# The leases that this process has released. A failing store may still hold their files.
_given_up: set[str] = set()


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
        _refuse_live_leases(folder)
    elif isinstance(folder, LocalFolder):
        owner = _read_owner(folder, LOCK)
        if owner and not _is_gone(owner):
            raise _in_use(folder, owner, f" If it has died, remove {LOCK}.")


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
                raise _in_use(folder, _read_owner(folder, LOCK)) from None
            except OSError:
                return None  # the file stays, as a run on another host may hold it
            if not _is_at(descriptor, folder.at(LOCK)):
                continue  # the last owner removed this file after we had opened it
            with suppress(OSError):  # the owner is only for messages, and the disk may be full
                os.ftruncate(descriptor, 0)
                os.pwrite(descriptor, _this_owner(), 0)
            failure.pop_all()
            return _Lock(folder, descriptor)


def _is_at(descriptor: int, path: str) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), os.stat(path))
    except FileNotFoundError:
        return False


class Lease:
    """A lease on an output folder, which a background thread renews.

    A run writes its lease before it looks for others. So of two runs that start together, at least
    one sees the other. It renews the lease through a second file, so one that another run has
    removed never comes back.
    """

    def __init__(self, folder: Folder) -> None:
        self._leases = folder / LEASES
        self._name = f"{time.time_ns():020d}-{uuid.uuid4().hex}"
        self._released = threading.Event()
        self._renewer = threading.Thread(target=self._renew, name="graphmp-lease", daemon=True)
        try:
            self._leases.make()
            self._leases.write(self._name, _this_owner())
            rivals = _live(self._leases, self._name)
            if rivals and self._name < min(rivals):  # both saw each other: the later gives way
                time.sleep(TIE_SECONDS)
            if rivals:
                _refuse_live_leases(folder, self._name)
        except BaseException:
            self.release()
            raise
        self._renewer.start()

    def _renew(self) -> None:
        while not self._released.wait(RENEW_SECONDS):
            with suppress(Exception):  # the store may be back by the next turn
                self.confirm()

    def confirm(self) -> None:
        """Renew the lease. Raise OSError if another run has removed it."""
        self._leases.make()
        self._leases.write(self._name + RENEWAL, _this_owner())
        if self._name not in self._leases.names():
            raise OSError(TAKEN_OVER)

    def release(self) -> None:
        _given_up.add(self._name)
        self._released.set()
        if self._renewer.is_alive():
            self._renewer.join()
        with suppress(OSError):  # an unreachable store: the lease lapses by itself
            _remove(self._leases, self._name)
            self._leases.remove_if_empty()


def _refuse_live_leases(folder: Folder, own: str | None = None) -> None:
    if rivals := _live(folder / LEASES, own):
        advice = f" If it has died, its lease lapses after {STALE_SECONDS:.0f} seconds."
        raise _in_use(folder, _read_owner(folder / LEASES, rivals[0]), advice)
    (folder / LEASES).remove_if_empty()


def _live(leases: Folder, own: str | None) -> list[str]:
    """Return the names of the live leases of other runs, and remove the expired ones.

    The removal tells a stalled owner that it has lost the folder.
    """
    pattern = rf"{_LEASE}(\{RENEWAL})?"
    names, stored = leases.matching(pattern), leases.modified(pattern)
    if own is not None and own not in names:
        raise InputError(f"{leases}: its store does not list what was written to it. Use another.")
    now = stored.get(own or "", time.time())
    live = []
    for name in sorted({name.removesuffix(RENEWAL) for name in names} - {own}):
        renewed = max(
            stored.get(file) or _read_owner(leases, file).get("clock", 0)
            for file in (name, name + RENEWAL)
        )
        is_void = name not in names or name in _given_up or now - renewed > STALE_SECONDS
        if is_void or _is_gone(_read_owner(leases, name)):
            _remove(leases, name)
        else:
            live.append(name)
    return live


def _remove(leases: Folder, name: str) -> None:
    leases.remove(name)
    leases.remove(name + RENEWAL)


def _process_space() -> str:
    """Return the host name and PID namespace, within which a process id is unique.

    The host name alone is not enough, because containers may share one.
    """
    try:
        return f"{socket.gethostname()} {os.readlink('/proc/self/ns/pid')}"
    except OSError:
        return socket.gethostname()


def _this_owner() -> bytes:
    owner = {
        "host": socket.gethostname(),
        "space": _process_space(),
        "pid": os.getpid(),
        "clock": time.time(),
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
    }
    return json.dumps(owner).encode()


def _read_owner(folder: Folder, name: str) -> dict[str, Any]:
    try:
        owner = json.loads(folder.read(name))
    except (FileNotFoundError, ValueError):
        return {}
    return owner if isinstance(owner, dict) and {"pid", "host", "started"} <= owner.keys() else {}


def _is_gone(owner: dict[str, Any]) -> bool:
    """Return whether the owner ran in this PID namespace and has ended."""
    return owner.get("space") == _process_space() and not psutil.pid_exists(owner["pid"])


def _in_use(folder: Folder, owner: dict[str, Any], advice: str = "") -> InputError:
    who = " (process {pid} on {host}, started {started})".format(**owner) if owner else ""
    return InputError(
        f"another run{who} is using the output folder {folder}. "
        f"Wait for it to end, or choose another --out.{advice}"
    )
