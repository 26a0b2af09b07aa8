"""Notice periods that have lost edges since the last run, as when a folder has gone missing."""

from collections.abc import Sequence
from typing import Any

from pipeline.progress import Progress
from storage.errors import SHOWN_ROWS, InputError, quote, quote_all

# Pairs of a period's name and its number of edges, in order of time. A run records them.
EdgeCounts = Sequence[Sequence[Any]]


def check_losses(now: EdgeCounts, before: EdgeCounts, may_lose: bool, progress: Progress) -> None:
    """Warn of each period that has lost half of its edges or more.

    Unless `may_lose` is set, raise InputError if one between others has lost all. The oldest may be
    dropped on purpose, and the newest withdrawn.
    """
    counts = {name: count for name, count in now if count}
    if not counts:
        return
    first, last = min(counts), max(counts)
    lost = {
        name: count
        for name, count in before
        if type(name) is type(first) and count and 2 * counts.get(name, 0) <= count
    }
    missing = [name for name in lost if name not in counts and first < name < last]
    if missing and not may_lose:
        raise InputError(
            f"{'The periods' if missing[1:] else 'The period'} {quote_all(missing)} had "
            f"{sum(lost[name] for name in missing):,} edges in the last run, and the input has "
            "none now. That would change the results of later periods too. Restore the missing "
            "files, or accept the loss with --force. The earlier results are intact."
        )
    if lost:
        worst = max(lost, key=lambda name: lost[name] - counts.get(name, 0))
        others = [name for name in lost if name != worst]
        progress.warn(
            f"the period {quote(worst)} has {counts.get(worst, 0):,} edges, and had "
            f"{lost[worst]:,} in an earlier run. Check that no file is missing."
            + (f" These have lost half or more too: {quote_all(others)}." if others else "")
        )


def warn_of_gaps(path: str, rows: str, periods: Sequence[Any], progress: Progress) -> None:
    """Warn of the `periods`, if any, that a table skips. `rows` is the word for its rows."""
    if periods:
        names = quote_all(periods, SHOWN_ROWS)
        progress.warn(f"{path} has no {rows} in {names}. Check that no file is missing.")
