"""How much each topic's share of the papers has grown, and whether chance could give as much."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import xlogy

from graphmp.emerging.literature import Literature
from graphmp.inference import MonteCarlo, settle
from graphmp.settings import COMPARED_PERIODS, RANKED_PERIODS, AreaSettings
from numba_kernels.jit import Floats, Ints

# The topics are fitted to the citations that are tested, which the permutations do not repeat. So
# the G statistics of the data vary a little more than theirs, and are divided by this. Without it,
# 5% to 9% of generated quiet years had a p-value of 0.05 or less.
OVERDISPERSION = 1.25
NO_TOPIC = 0


class Shares(NamedTuple):
    """Each topic's papers in the present period, and in the periods that it is compared with.

    The entry of `NO_TOPIC` holds all the other papers of the whole literature.
    """

    new: Floats
    old: Floats

    @classmethod
    def whole(cls, literature: Literature, topics: Ints) -> "Shares":
        """Count each citing paper in its own topic."""
        count = topics.max() + 1
        counts = (
            np.bincount(topics[some], minlength=count) for some in compared_papers(literature)
        )
        return cls.among(_sizes(literature, COMPARED_PERIODS).sum(axis=1), *counts)

    @classmethod
    def fractional(cls, literature: Literature, topics: Ints) -> "Shares":
        """Divide each paper among the topics of its references, which ranks with less noise."""
        counts = [np.zeros(topics.max() + 1)]
        for citing, cited in literature.layers[-1 - RANKED_PERIODS :]:
            counts.append(
                np.bincount(topics[cited], 1 / literature.references[citing], len(counts[0]))
            )
        totals = _sizes(literature, RANKED_PERIODS).sum(axis=1)
        return cls.among(totals, counts[-1], np.sum(counts[:-1], axis=0))

    @classmethod
    def among(cls, totals: NDArray, new: NDArray, old: NDArray) -> "Shares":
        """Return these counts, with the rest of the new and the old total in `NO_TOPIC`."""
        shares = cls(new.astype(np.float64), old.astype(np.float64))
        for counts, total in zip(shares, totals, strict=True):
            counts[NO_TOPIC] = max(counts[NO_TOPIC] + total - counts.sum(), 0)
        return shares

    def expected(self) -> Floats:
        """Return the new papers that each topic's earlier share predicts, or NaN with no past."""
        return self.old * (self.new.sum() / self.old.sum() if self.old.any() else np.nan)

    def ratio(self) -> Floats:
        """Return the new share over the old. A paper is added to each, for a new topic."""
        new, old = ((counts + 1) / max(counts.sum(), 1) for counts in self)
        return new / old if self.old.any() else np.ones(len(new))

    def evidence(self) -> Floats:
        """Return the G statistic of each topic's rise, or 0 where its share has not risen."""
        statistic = g_statistic(self.new, self.old, np.sum(self, axis=1))
        statistic[NO_TOPIC] = 0
        return statistic


def g_statistic(new: NDArray, old: NDArray, totals: NDArray) -> Floats:
    """Return the likelihood-ratio statistic for a rise of each share of the two totals, or 0."""
    even_new = ((new + old) * totals[0] / max(totals.sum(), 1)).clip(1e-9)
    even_old = (new + old - even_new).clip(1e-9)
    statistic = 2 * (xlogy(new, new / even_new) + xlogy(old, old / even_old))
    return np.where(new > even_new, statistic.clip(0), 0.0)


def compared_papers(literature: Literature) -> tuple[NDArray, NDArray]:
    """Return the citing papers of the present, and those of the periods it is compared with."""
    *earlier, new = literature.citing_papers[-1 - COMPARED_PERIODS :]
    return new, np.concatenate([new[:0], *earlier])


def _sizes(literature: Literature, periods: int) -> NDArray:
    """Return each shard's citing papers: of the present, and of so many periods before it."""
    sizes = literature.whole.citing_papers
    return np.array([sizes[:, -1], sizes[:, -1 - periods : -1].sum(axis=1)])


def null_maxima(
    literature: Literature, divisions: Sequence[Ints], settings: AreaSettings
) -> Floats:
    """Return the greatest G statistic of any topic in any division, for each replicate.

    A replicate permutes which of the compared papers are the present period's. Every shard draws
    the same numbers of them for the shards, so together they make one permutation of the whole.
    """
    sizes, shard = _sizes(literature, COMPARED_PERIODS), literature.whole.shard
    papers, totals = np.concatenate(compared_papers(literature)), sizes.sum(axis=1)
    # One numbering for the topics of all divisions lets one count serve them all.
    starts = np.cumsum([0, *(topics.max() + 1 for topics in divisions)])
    topics = np.column_stack([some[papers] for some in divisions]) + starts[:-1]
    every, maxima = np.bincount(topics.ravel(), minlength=starts[-1]), np.zeros(settings.replicates)
    is_topic = ~np.isin(np.arange(starts[-1]), starts + NO_TOPIC)
    for number in range(settings.replicates):
        shared, own = (np.random.default_rng([settings.seed, number, n]) for n in (0, 1 + shard))
        drawn = shared.multivariate_hypergeometric(sizes.sum(axis=0), totals[0])[shard]
        places = own.choice(sizes[:, shard].sum(), drawn, replace=False, shuffle=False)
        new = np.bincount(topics[places[places < len(papers)]].ravel(), minlength=starts[-1])
        maxima[number] = (g_statistic(new, every - new, totals) * is_topic).max()
    return maxima


def p_values(observed: Sequence[float], maxima: Floats) -> list[float]:
    """Return the p-value of each G statistic, which allows for the search among all topics."""
    deflated = [statistic / OVERDISPERSION for statistic in observed]
    test = MonteCarlo(deflated, lambda some: maxima[some].tolist(), len(maxima))
    settle([test])
    return [test.p_value(score) for score in deflated]
