"""What to search for. This module loads nothing heavy, so that a command line may import it."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

STATISTICS = ("kulldorff", "ebp", "ems")
METHODS = ("refined", "paper")
SIZES = ("best", "calibrated")
NULLS = ("poisson", "permutation")

# Part of every checkpoint's fingerprint: raise it whenever a finding could change.
SOLVER_VERSION = 1


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def one_of(name: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        raise ValueError(f"unknown {name} {value!r}: choose from {', '.join(choices)}")


@dataclass(frozen=True)
class Settings:
    """The options of one search, checked."""

    k: int = 1000
    g: int = 1
    statistic: str = "kulldorff"
    method: str = "refined"
    effort: int = 3
    size: str = "best"
    top: int = 1
    replicates: int = 0
    null: str = "poisson"
    seed: int = 0

    def __post_init__(self) -> None:
        minimums = {"k": 1, "g": 1, "effort": 1, "top": 1, "replicates": 0, "seed": 0}
        for name, least in minimums.items():
            object.__setattr__(self, name, whole_number(name, getattr(self, name), least))
        one_of("statistic", self.statistic, STATISTICS)
        one_of("method", self.method, METHODS)
        one_of("size", self.size, SIZES)
        one_of("null", self.null, NULLS)
