"""The options of a search. This module loads nothing heavy, so the command line may import it."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, NamedTuple


class Described(NamedTuple):
    """What a statistic's score means, and groups of columns. It needs all of any one group."""

    meaning: str
    reads: tuple[tuple[str, ...], ...] = (("observed",),)


STATISTICS = {
    "kulldorff": Described("the log-likelihood ratio for a higher rate here than elsewhere"),
    "ebp": Described("the log-likelihood ratio for more counts here than were expected"),
    "ems": Described(
        "the square of the members' summed values, over their number", (("observed",), ("value",))
    ),
    "bernoulli": Described(
        "the log-likelihood ratio for a greater share of cases here than elsewhere",
        (("observed", "population"),),
    ),
    "negbin": Described("that of ebp, with counts weighed down as far as they are overdispersed"),
    "berk-jones": Described(
        "the log-likelihood ratio for more small p-values here than chance gives", (("p_value",),)
    ),
}
METHODS = ("refined", "paper")
BASELINES = ("history", "mean")
SIZES = ("best", "calibrated")
POISSON, PERMUTATION, SPACE_TIME = NULLS = ("poisson", "permutation", "space-time")

NOT_WHOLE = (
    "some observed counts are not whole numbers, but the null draws whole cases. If they are rates "
    "or weights, the p-values and the chosen sizes are not valid: give the counts themselves, or "
    "use the permutation null."
)

# A finding with this share of k counts as full: the last places stay empty if no whole path fits.
FULL = 0.99
AUTO = "auto"
# The widest window of `within="auto"`. Wider ones fit larger clusters, but cost time and memory.
AUTO_WIDTH = 64
WIDEST = 1000  # the limit on `within`, as each node's window takes 4 bytes for each member
LONGEST = 366  # the limit on `span`: a year of days, as each duration costs a search
LEAST_GAP = 1e-9  # a smaller gap between a score and its bound is lost in rounding

# A topic's share of a period's papers is compared with its share in the periods before. Topics
# rank by the last few, which favours a recent turn. The test and the reported figures go further
# back, or they would miss a steady rise: its first years would count as the usual share.
RANKED_PERIODS, COMPARED_PERIODS = 3, 5
# A period with under this share of the citing papers on both sides of it is only a few strays,
# as between the meetings of a biennial conference.
THIN_SHARE = 0.1
MOST_CITATIONS = 2_000_000  # that are searched for areas in one piece

# This is part of every checkpoint's fingerprint. Raise it whenever a finding could change.
SOLVER_VERSION = 6
AREAS_VERSION = 8  # likewise, whenever an area or its name could change


def real_number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise ValueError(f"{name} must be a finite number of at least 0, not {value!r}")
    return float(value)


def whole_number(name: str, value: object, least: int) -> int:
    """Return a value as an int. Raise ValueError unless it is an integer of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def one_of(name: str, value: object, choices: Collection[str]) -> None:
    """Raise ValueError unless a value is one of the choices."""
    if value not in list(choices):
        raise ValueError(f"unknown {name} {value!r}: choose from {', '.join(choices)}")


def columns_read(statistics: Iterable[str]) -> set[str]:
    """Return the columns that any of these statistics can read.

    If "population" is among them, `observed` counts people and so cannot exceed the population.
    """
    return {column for name in statistics for group in STATISTICS[name].reads for column in group}


def is_for_counts(statistic: str) -> bool:
    """Return whether a statistic can score observed counts against expected ones."""
    return ("observed",) in STATISTICS[statistic].reads


def missing_column(statistic: str, given: Collection[str]) -> str | None:
    """Return a column that the statistic needs and that is not given, or None if it lacks none."""
    lacking = [[c for c in group if c not in given] for group in STATISTICS[statistic].reads]
    return lacking[0][0] if all(lacking) else None


@dataclass(frozen=True)
class Settings:
    """The options of one search. An invalid one raises ValueError."""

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
    within: int | str | None = None
    gap: float | None = None
    span: int | None = None

    def __post_init__(self) -> None:
        minimums = {"k": 1, "g": 1, "effort": 1, "top": 1, "replicates": 0, "seed": 0}
        for name, least in minimums.items():
            object.__setattr__(self, name, whole_number(name, getattr(self, name), least))
        one_of("statistic", self.statistic, STATISTICS)
        one_of("method", self.method, METHODS)
        one_of("size", self.size, SIZES)
        one_of("null", self.null, NULLS)
        if self.null == SPACE_TIME and not is_for_counts(self.statistic):
            raise ValueError(
                f"the space-time null shuffles the dates of cases, which does not fit the "
                f"statistic {self.statistic}. Use kulldorff"
            )
        if self.within not in (None, AUTO):
            is_whole = isinstance(self.within, Integral) and not isinstance(self.within, bool)
            if not is_whole or not 1 <= int(self.within) <= WIDEST:
                raise ValueError(
                    f"within must be {AUTO} or a whole number from 1 to {WIDEST}, "
                    f"not {self.within!r}"
                )
            object.__setattr__(self, "within", int(self.within))
        if self.within is not None and self.method == "paper":
            raise ValueError(
                "within needs the method refined: the paper has no windows. With the method paper, "
                "use the size calibrated to leave out noise"
            )
        if self.span is not None:
            object.__setattr__(self, "span", whole_number("span", self.span, 1))
            if (self.span or 0) > LONGEST:
                raise ValueError(f"span must be at most {LONGEST} slices, not {self.span}")
        if self.gap is not None:
            self._check_gap(self.gap)

    def _check_gap(self, gap: object) -> None:
        if isinstance(gap, bool) or not isinstance(gap, Real) or not 0 <= float(gap) < 1:
            raise ValueError(
                f"gap must be at least 0 and below 1, such as 0.01 for 1%, not {gap!r}"
            )
        object.__setattr__(self, "gap", float(gap))
        if self.within is not None or self.size != "best":
            raise ValueError(
                "gap proves the best score of any connected set, which within and a calibrated "
                "size do not look for. Give one or the other"
            )

    def is_proven(self, score: float, upper_bound: float) -> bool:
        """Return whether a score is within the allowed gap of an upper bound."""
        return score >= (1 - max(self.gap or 0.0, LEAST_GAP)) * upper_bound

    @property
    def is_calibrated(self) -> bool:
        """Return whether the search is first run on draws from the null."""
        return self.size == "calibrated" or self.within == AUTO

    def draws_whole_cases(self, columns: Collection[str]) -> bool:
        """Return whether data with these columns is compared with draws of whole numbers."""
        reads = columns_read([self.statistic])
        scores_counts = "observed" in reads and not ("value" in reads and "value" in columns)
        draws = self.replicates > 0 or self.is_calibrated
        return draws and scores_counts and self.null != PERMUTATION

    @property
    def window_width(self) -> int:
        """Return how many nearest nodes the search must know for each node, or 0 for none."""
        return AUTO_WIDTH if self.within == AUTO else int(self.within or 0)


@dataclass(frozen=True)
class AreaSettings:
    """The options of a search for emerging areas. An invalid one raises ValueError."""

    k: int = 30
    top: int = 5
    replicates: int = 99
    seed: int = 0

    def __post_init__(self) -> None:
        for name, least in {"k": 1, "top": 1, "replicates": 0, "seed": 0}.items():
            object.__setattr__(self, name, whole_number(name, getattr(self, name), least))
        if self.k > WIDEST:
            raise ValueError(f"k must be at most {WIDEST} for areas, not {self.k}")
