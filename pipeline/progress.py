"""Progress reports and warnings of a run. The command line has its own displays, in `cli`."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

logger = logging.getLogger("graphmp")


class Progress:
    """A record of a run's warnings and timings, which reports to the `graphmp` logger."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self.timings: dict[str, float] = {}

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Show and time a stage. If a stage runs several times, its times are added up."""
        self.show_stage(name)
        start = time.perf_counter()
        yield
        self.timings[name] = self.timings.get(name, 0.0) + time.perf_counter() - start

    def count_slices(self, total: int) -> Callable[[int], None]:
        """Return a function to call with the number of slices that have just been finished."""
        done = 0

        def count(slices: int) -> None:
            nonlocal done
            done += slices
            self.show_slices(done, total)

        return count

    def warn(self, text: str) -> None:
        """Show a warning once, and keep it for the record of the run."""
        if text not in self.warnings:
            self.warnings.append(text)
            self.show_warning(text)

    def unchanged(self, warnings: Iterable[str]) -> None:
        """Report that nothing has changed since the last run, and repeat that run's warnings."""
        self.note("nothing has changed since the last run")
        for text in warnings:
            self.warn(text)

    def note(self, text: str) -> None:
        logger.info("%s", text)

    def show_warning(self, text: str) -> None:
        logger.warning("%s", text)

    def show_stage(self, name: str) -> None:
        self.note(f"stage: {name}")

    def show_tasks(self, done: int, total: int) -> None:
        """Show how many tasks of the current stage are done. The logger is not told of these."""

    def show_slices(self, done: int, total: int) -> None:
        logger.info("%d of %d slices done", done, total)
