"""Replace several files of a folder as one set.

No store can do that at once. So a run writes them in full to a staging folder of its own, where a
journal file commits them, and only then moves them into place. A reader that finds the journal
prefers the staged files, and the next run finishes the move.

The journal is written only once. A run that takes a folder over writes an empty one before it
removes another's staged files, so a stalled run can neither commit nor move anything afterwards.
"""

import errno
import re
import uuid
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import BinaryIO

from storage.errors import StoreError
from storage.files import PARTIAL, UNIQUE, Folder, reason_of
from storage.output.lock import TAKEN_OVER, FolderLock

STAGING, JOURNAL = "_staging", "committed"
_STAGED = r"\w+\.(parquet|json|html)"

Writer = Callable[[BinaryIO], object]


def replace_files(folder: Folder, held: FolderLock, writers: Mapping[str, Writer]) -> None:
    """Write files to a staging folder, commit them, and move them into place in name order."""
    staging = folder / STAGING / uuid.uuid4().hex
    try:
        staging.make()
        for name, write in writers.items():
            with staging.create(name, durably=True) as file:
                write(file)
        held.confirm()
        _commit(staging, writers)
    except BaseException:
        with suppress(OSError):
            _finish_or_discard(folder, staging)
        raise
    try:
        _move_into_place(folder, staging)
    except FileNotFoundError:
        raise OSError(TAKEN_OVER) from None
    except OSError as error:
        raise StoreError(
            f"{folder}: the new files are committed, but not all in place ({reason_of(error)}). "
            "The next run moves them."
        ) from None
    with suppress(OSError):  # the next run tries again
        _clear(folder, staging)


def _commit(staging: Folder, names: Collection[str]) -> None:
    """Write the journal, and raise OSError unless the staged files are then committed.

    The journal is read back, since a write can report failure after it has taken effect.
    """
    try:
        staging.write_once(JOURNAL, b"yes")
    except OSError:
        if not _is_committed(staging):
            raise
    if not _is_committed(staging) or not set(names) <= set(staging.names()):
        raise OSError(TAKEN_OVER)


def recover(folder: Folder) -> None:
    """Finish a replacement that was committed, and forget one that was not."""
    for staging in _stagings(folder):
        _finish_or_discard(folder, staging)
    (folder / STAGING).remove_if_empty()
    folder.remove_partial_files()


def committed_files(folder: Folder) -> dict[str, Folder]:
    """Return the staging folder of each file that has been committed but not yet moved."""
    committed = filter(_is_committed, _stagings(folder))
    return {name: staging for staging in committed for name in staging.matching(_STAGED)}


def _stagings(folder: Folder) -> list[Folder]:
    root = folder / STAGING
    names = root.names()
    is_used = any(re.fullmatch(f"{_STAGED}|{JOURNAL}|{PARTIAL}.*", name) for name in names)
    # Format 1 also allows files that are staged in the root itself.
    return [root] * is_used + [root / name for name in names if re.fullmatch(UNIQUE, name)]


def _is_committed(staging: Folder) -> bool:
    try:
        return bool(staging.read(JOURNAL))
    except FileNotFoundError:
        return False


def _finish_or_discard(folder: Folder, staging: Folder) -> None:
    """Move a staging folder's files into place if they are committed, or else discard them."""
    try:
        staging.write_once(JOURNAL, b"")
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.ENOENT):  # removing makes room
            raise
    if _is_committed(staging):
        _move_into_place(folder, staging)
    _clear(folder, staging)


def _move_into_place(folder: Folder, staging: Folder) -> None:
    for name in staging.matching(_STAGED):
        staging.move(name, folder)


def _clear(folder: Folder, staging: Folder) -> None:
    for name in (*staging.matching(_STAGED), JOURNAL):
        staging.remove(name)
    staging.remove_partial_files()
    staging.remove_if_empty()
    (folder / STAGING).remove_if_empty()
