"""Each statistic's model: what a node adds to a set's totals, and how to draw from the null."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from graphmp.scores.counts import Counts
from graphmp.scores.dispersion import dispersion
from graphmp.scores.statistics import Statistic
from numba_kernels import formulas
from numba_kernels.formulas import Formula
from numba_kernels.jit import Floats

LARGEST_DRAW = 1e15  # NumPy draws counts as 64-bit integers; past this, a normal law serves
LARGEST_URN = 1e9  # the most people that NumPy draws from without replacement
# The significance levels α over which the Berk-Jones statistic is maximised. Each needs its own
# search.
LEVELS = (0.15, 0.1, 0.05, 0.02, 0.01, 1e-3, 1e-4, 1e-6, 1e-9)
Terms = tuple[Floats, Floats]  # each row's count and baseline


class Model(NamedTuple):
    """A statistic's formula, its count and baseline for each row, and its null distribution.

    `terms` takes a parameter: what `fit` finds in the slice, or else each of the `levels`.
    """

    formula: int
    terms: Callable[[Counts, float], Terms]
    draw: Callable[[Counts, Generator], Counts]
    least_threshold: float = 0.0
    fit: Callable[[Counts], float] | None = None
    levels: tuple[float, ...] = (0.0,)
    pools: Callable[[Counts], bool] | None = None  # whether a duration sums rows, and not terms

    def statistic(self, total_count: float, total_baseline: float, level: float = 0.0) -> Statistic:
        """Return the statistic for a slice with these totals, or for a Berk-Jones level."""
        totals = (level, 1.0) if level else (float(total_count), float(total_baseline))
        return Statistic(Formula(self.formula, *totals, level or self.least_threshold))


def _counts(rows: Counts, _: float) -> Terms:
    return rows.observed, rows.expected


def _values(rows: Counts, _: float) -> Terms:
    """Return each row's value, or else observed / expected, with a baseline of 1."""
    ones = np.ones(len(rows.observed))
    if rows.value is not None:
        return np.where(np.isnan(rows.value), 0.0, rows.value), ones
    return np.divide(rows.observed, rows.expected, out=0 * ones, where=rows.expected > 0), ones


def _has_no_values(rows: Counts) -> bool:
    return rows.value is None


def _cases(rows: Counts, _: float) -> Terms:
    assert rows.population is not None
    return rows.observed, rows.population


def _damped_counts(rows: Counts, excess_variance: float) -> Terms:
    """Return observed and expected counts, each divided by the ratio of variance to mean.

    That is how the negative binomial's score function weighs them.
    """
    ratio = 1 + excess_variance * rows.expected
    return rows.observed / ratio, rows.expected / ratio


def _significant(rows: Counts, level: float) -> Terms:
    """Return 1 or 0 for whether each p-value is at most `level`, and whether there is one."""
    assert rows.p_value is not None
    return (rows.p_value <= level).astype(float), (~np.isnan(rows.p_value)).astype(float)


def _poisson(mean: Floats, random: Generator) -> Floats:
    """Draw Poisson counts, with a normal approximation for huge means."""
    drawn, huge = random.poisson(np.minimum(mean, LARGEST_DRAW)).astype(float), mean > LARGEST_DRAW
    drawn[huge] = random.normal(mean[huge], np.sqrt(mean[huge]))
    return drawn


def _draw_counts(counts: Counts, random: Generator) -> Counts:
    return counts._replace(observed=_poisson(counts.expected, random))


def _draw_multinomial(counts: Counts, random: Generator) -> Counts:
    """Draw the observed total from a multinomial, in proportion to the expected counts."""
    total, expected = counts.observed.sum(), counts.expected
    observed, possible = np.zeros(len(expected)), np.flatnonzero(expected)
    shares = expected[possible] / expected[possible].sum()
    if total > LARGEST_DRAW:  # the statistic's own scaling takes out the little that the sum moves
        observed[possible] = _poisson(total * shares, random)
    elif len(possible):
        observed[possible] = random.multinomial(round(total), shares)
    return counts._replace(observed=observed)


def _draw_values(counts: Counts, random: Generator) -> Counts:
    """Draw normal values with the data's sum of squares, or counts if there are no values."""
    if counts.value is None:
        return _draw_counts(counts, random)
    # Keeping the sum of squares makes the test exact whatever the variance is.
    value, rows = counts.value.copy(), np.flatnonzero(~np.isnan(counts.value))
    drawn = random.standard_normal(len(rows))
    if len(rows):
        value[rows] = drawn * np.sqrt(np.square(value[rows]).sum() / np.square(drawn).sum())
    return counts._replace(value=value)


def draw_cases(counts: Counts, random: Generator) -> Counts:
    """Draw as many cases as there are from the population, without replacement."""
    cases, population = _cases(counts, 0.0)
    people = np.ceil(population.clip(max=LARGEST_DRAW)).astype(np.int64)
    if people.sum(dtype=float) < LARGEST_URN:
        drawn = random.multivariate_hypergeometric(people, min(round(cases.sum()), people.sum()))
    else:
        drawn = random.binomial(people, cases.sum() / population.sum())
    return counts._replace(observed=np.minimum(drawn, population))


def _draw_overdispersed(counts: Counts, random: Generator) -> Counts:
    """Draw negative binomial counts with the dispersion that is fitted to the data."""
    variance = dispersion(counts)
    noise = random.gamma(1 / variance, variance, len(counts.codes)) if variance else 1.0
    return counts._replace(observed=_poisson(counts.expected * noise, random))


def _draw_p_values(counts: Counts, random: Generator) -> Counts:
    """Draw a uniform p-value for each node that was tested."""
    is_tested = _significant(counts, 0.0)[1] > 0
    return counts._replace(p_value=np.where(is_tested, random.random(len(is_tested)), np.nan))


MODELS = {
    "kulldorff": Model(formulas.KULLDORFF, _counts, _draw_multinomial),
    "ebp": Model(formulas.EBP, _counts, _draw_counts, least_threshold=1.0),
    "ems": Model(formulas.EMS, _values, _draw_values, pools=_has_no_values),
    "bernoulli": Model(formulas.BERNOULLI, _cases, draw_cases),
    "negbin": Model(formulas.EBP, _damped_counts, _draw_overdispersed, 1.0, fit=dispersion),
    "berk-jones": Model(formulas.BERK_JONES, _significant, _draw_p_values, levels=LEVELS),
}
