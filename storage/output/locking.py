"""One run at a time in an output folder.

On a disk the claim is a lock, which the system drops when its owner dies. Where there are no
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
from storage.files import UNIQUE, Folder, LocalFolder

LOCK = "_lock"
LEASES = "_leases"
RENEW_SECONDS = 15.0
STALE_SECONDS = 120.0
TIE_SECONDS = 1.0


class Claim(Protocol):
    def confirm(self) -> None:
        """Raise OSError if the folder has passed to another run."""

    def release(self) -> None: ...


@contextmanager
def claim(folder: Folder) -> Iterator[Claim]:
    """Hold a folder, creating it if need be. Refuse if it is in use or cannot be written."""
    with ExitStack() as stack:
        try:
            if isinstance(folder, LocalFolder) and not os.path.lexists(folder.path):
                stack.callback(folder.remove_if_empty)
            folder.make()
            held = _lock(folder) or _Lease(folder)
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise
            reason = redacted(str(error.strerror or error))
            raise InputError(
                f"cannot write to the output folder {folder}: {reason}. "
                "Give --out a folder that you may write to."
            ) from None
        stack.callback(held.release)
        yield held


def _process_space() -> str:
    """What must match for a process id to mean the same process: containers may share a name."""
    try:
        return f"{socket.gethostname()} {os.readlink('/proc/self/ns/pid')}"
    except OSError:
        return socket.gethostname()


def _owner() -> bytes:
    owner = {
        "host": socket.gethostname(),
        "space": _process_space(),
        "pid": os.getpid(),
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
    }
    return json.dumps(owner).encode()


def _read_owner(folder: Folder, name: str) -> dict[str, Any]:
    try:
        return json.loads(folder.read(name))
    except (OSError, ValueError):
        return {}


def _in_use(folder: Folder, owner: dict[str, Any], advice: str = "") -> InputError:
    who = " (process {pid} on {host}, started {started})".format(**owner) if owner else ""
    return InputError(
        f"another run{who} is using the output folder {folder}. "
        f"Wait for it to end, or choose another --out.{advice}"
    )


class _Lock:
    def __init__(self, folder: Folder, descriptor: int) -> None:
        self._folder, self._descriptor = folder, descriptor

    def confirm(self) -> None:
        """A lock stays with its owner."""

    def release(self) -> None:
        self._folder.remove(LOCK)
        os.close(self._descriptor)


def _lock(folder: Folder) -> Claim | None:
    """Lock a folder, or return None if its store has no locks."""
    if sys.platform == "win32" or not isinstance(folder, LocalFolder):
        return None
    import fcntl

    while True:
        with ExitStack() as failure:
            descriptor = os.open(folder.at(LOCK), os.O_RDWR | os.O_CREAT, 0o666)
            failure.callback(os.close, descriptor)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise _in_use(folder, _read_owner(folder, LOCK)) from None
            except OSError:
                folder.remove(LOCK)
                return None
            if not _is_at(descriptor, folder.at(LOCK)):
                continue  # the last owner removed this file after we had opened it
            with suppress(OSError):  # the name is a courtesy, which a full disk may deny
                os.ftruncate(descriptor, 0)
                os.write(descriptor, _owner())
            failure.pop_all()
            return _Lock(folder, descriptor)


def _is_at(descriptor: int, path: str) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), os.stat(path))
    except FileNotFoundError:
        return False


class _Lease:
    """Write, then look: of two runs that start together, at least one sees the other."""

    def __init__(self, folder: Folder) -> None:
        self._leases = folder / LEASES
        self._name = f"{time.time_ns():020d}-{uuid.uuid4().hex}"
        self._content = _owner()
        self._released = threading.Event()
        self._leases.make()
        self._leases.write(self._name, self._content)
        rivals = self._rivals()
        if rivals and self._name < min(rivals):  # both saw each other: the later one gives way
            time.sleep(TIE_SECONDS)
            rivals = self._rivals()
        if rivals:
            self._leases.remove(self._name)
            advice = f" If it has died, its claim lapses after {STALE_SECONDS:.0f} seconds."
            raise _in_use(folder, _read_owner(self._leases, rivals[0]), advice)
        self._renewer = threading.Thread(target=self._renew, name="graphmp-lease", daemon=True)
        self._renewer.start()

    def _rivals(self) -> list[str]:
        """The other live leases. Dead ones are removed, which tells a stalled owner it has lost."""
        times = self._leases.modified(rf"\d+-{UNIQUE}")
        now = times.pop(self._name)
        live = []
        for name, renewed in times.items():
            if now - renewed > STALE_SECONDS or self._owner_is_gone(name):
                self._leases.remove(name)
            else:
                live.append(name)
        return live

    def _owner_is_gone(self, name: str) -> bool:
        owner = _read_owner(self._leases, name)
        return owner.get("space") == _process_space() and not psutil.pid_exists(owner["pid"])

    def _renew(self) -> None:
        while not self._released.wait(RENEW_SECONDS):
            with suppress(Exception):  # the store may be back by the next turn
                self.confirm()

    def confirm(self) -> None:
        if self._name not in self._leases.names():
            raise OSError("this run stalled, and another run has taken over its output folder")
        self._leases.write(self._name, self._content)

    def release(self) -> None:
        self._released.set()
        self._renewer.join()
        with suppress(Exception):  # an unreachable store: the lease lapses by itself
            self._leases.remove(self._name)
        self._leases.remove_if_empty()
