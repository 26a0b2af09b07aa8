"""Searches that hand out their work, so that the caller decides where it runs.

A `Search[T]` is a generator. It yields a round of independent steps, is sent their results, and in
the end returns a T. Steps can be pickled, and take and give only small things.

>>> def total(numbers):
...     sizes = yield from each(partial(abs, number) for number in numbers)
...     return sum(sizes)
>>> complete(total([3, -4])), complete(together([total([1]), total([-2, 2])]))
(7, [1, 4])
"""

import math
from collections.abc import Callable, Generator, Iterable, Sequence
from functools import partial
from itertools import chain, islice
from typing import Any, Generic, TypeVar

from graphmp.scores import AnyPart, PartSource

# Enough to keep a cluster busy with a few slices, and few enough that each is worth a task.
MOST_BATCHES = 32

T = TypeVar("T")
Round = Sequence[Callable[[], Any]]
Search = Generator[Round, list[Any] | None, T]


def each(steps: Iterable[Callable[[], T]]) -> Search[list[T]]:
    """Hand out the steps as one round, and return their results in order."""
    return (yield list(steps)) or []


def one(step: Callable[[], T]) -> Search[T]:
    """Hand out a single step, and return its result."""
    return (yield from each([step]))[0]


def in_batches(step: Callable[[range], list[T]], numbers: range) -> Search[list[T]]:
    """Run a step on consecutive batches of some numbers, and join its results."""
    size = max(math.ceil(len(numbers) / MOST_BATCHES), 1)
    batches = (numbers[start : start + size] for start in range(0, len(numbers), size))
    return list(chain.from_iterable((yield from each(partial(step, b) for b in batches))))


def in_each(parts: Sequence[PartSource], step: Callable[[AnyPart], T]) -> Search[list[T]]:
    """Run a step on each part in one round, and return the results in order."""
    return each(partial(_in_part, source, step) for source in parts)


def _in_part(source: PartSource, step: Callable[[AnyPart], T]) -> T:
    with source() as part:
        return step(part)


def together(searches: Iterable[Search[T]], at_once: float = math.inf) -> Search[list[T]]:
    """Run searches with their rounds combined, and return their results in order.

    At most `at_once` run at a time. When one ends, the next that waits begins.
    """
    waiting, results = enumerate(searches), {}
    running: list[tuple[int, Search[T], Round]] = []

    def advance(number: int, search: Search[T], answers: list[Any] | None) -> None:
        try:
            running.append((number, search, search.send(answers)))
        except StopIteration as end:
            results[number] = end.value

    while True:
        while len(running) < at_once and (following := next(waiting, None)):
            advance(*following, None)
        if not running:
            return [results[number] for number in sorted(results)]
        asking, running[:] = running[:], []
        answers = iter((yield from each(chain.from_iterable(steps for *_, steps in asking))))
        for number, search, steps in asking:
            advance(number, search, list(islice(answers, len(steps))))


def in_turn(steps: Round) -> list[Any]:
    return [step() for step in steps]


def complete(search: Search[T], perform: Callable[[Round], list[Any]] = in_turn) -> T:
    """Drive a search to its end, running each round with `perform`, and return its result."""
    answers = None
    while True:
        try:
            steps = search.send(answers)
        except StopIteration as end:
            return end.value
        answers = perform(steps)


class Lazy(Generic[T]):
    """A large value that is computed on first use. Only the way to compute it is pickled."""

    def __init__(self, make: Callable[[], T]) -> None:
        self._make = make
        self._made: list[T] = []

    def __call__(self) -> T:
        if not self._made:
            self._made = [self._make()]
        return self._made[0]

    def __reduce__(self) -> tuple[Any, ...]:
        return Lazy, (self._make,)
