"""Count the bad records that do not stop a run, and keep a few examples of them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

# The examples kept for each reason: enough to find the cause, and few enough for one line.
EXAMPLES = 3


@dataclass
class Faults:
    """Counts and examples by reason. A reason is worded for messages: "papers with no id"."""

    counts: Counter[str] = field(default_factory=Counter)
    examples: dict[str, list[str]] = field(default_factory=dict)

    def add(self, reason: str, count: int, examples: Iterable[str]) -> None:
        if count:
            self.counts[reason] += count
            self.examples[reason] = [*self.examples.get(reason, ()), *examples][:EXAMPLES]

    def absorb(self, other: "Faults") -> None:
        for reason, count in other.counts.items():
            self.add(reason, count, other.examples[reason])

    def line(self, reason: str) -> str:
        return f"{reason}: {self.counts[reason]:,}, such as {'; '.join(self.examples[reason])}"
