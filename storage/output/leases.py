"""A lease for stores without locks: a file that others ignore once it is no longer renewed.

The owner writes its lease once, and renews it through a second file. So a lease that another run
has removed never comes back.
"""

import threading
import time
import uuid
from contextlib import suppress

from storage.errors import InputError
from storage.files import UNIQUE, Folder
from storage.output.owners import in_use, is_gone, read_owner, this_owner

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


class Lease:
    """A lease on an output folder, which a background thread renews.

    A run writes its lease before it looks for others. So of two runs that start together, at least
    one sees the other.
    """

    def __init__(self, folder: Folder) -> None:
        self._leases = folder / LEASES
        self._name = f"{time.time_ns():020d}-{uuid.uuid4().hex}"
        self._released = threading.Event()
        self._renewer = threading.Thread(target=self._renew, name="graphmp-lease", daemon=True)
        try:
            self._leases.make()
            self._leases.write(self._name, this_owner())
            rivals = _live(self._leases, self._name)
            if rivals and self._name < min(rivals):  # both saw each other: the later gives way
                time.sleep(TIE_SECONDS)
            if rivals:
                refuse_live_leases(folder, self._name)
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
        self._leases.write(self._name + RENEWAL, this_owner())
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


def refuse_live_leases(folder: Folder, own: str | None = None) -> None:
    if rivals := _live(folder / LEASES, own):
        advice = f" If it has died, its lease lapses after {STALE_SECONDS:.0f} seconds."
        raise in_use(folder, read_owner(folder / LEASES, rivals[0]), advice)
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
            stored.get(file) or read_owner(leases, file).get("clock", 0)
            for file in (name, name + RENEWAL)
        )
        is_void = name not in names or name in _given_up or now - renewed > STALE_SECONDS
        if is_void or is_gone(read_owner(leases, name)):
            _remove(leases, name)
        else:
            live.append(name)
    return live


def _remove(leases: Folder, name: str) -> None:
    leases.remove(name)
    leases.remove(name + RENEWAL)
