"""A synthetic literature in which one small area suddenly takes off."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

# These sizes are illustrative, not measured. A larger sample looks more real, but takes longer.
YEARS = range(2015, 2025)
TAKE_OFF = YEARS[-1]
PAPERS_A_YEAR = 500
REFERENCES = 8  # the mean number of references in a paper
# This share of references is drawn from a paper's own field. More makes the topics more distinct.
OWN_FIELD_SHARE = 0.85
HALF_LIFE_YEARS = 3  # a paper's chance of being cited halves in this time, to mimic ageing
AREA_PAPERS = 25  # fewer than the default k of `areas`, so one finding can hold them all
# The appeal of the area's papers is multiplied by this, so they are little cited until take-off.
OBSCURITY = 0.3
# So many new papers cite the area as it takes off, each so many times. More makes it easier to
# find.
FOLLOWERS = 60
FOLLOWER_REFERENCES = 6

_AREA = "origami batteries"
_FIELDS = (
    "coral reefs",
    "dark matter halos",
    "glacier flow",
    "protein folding",
    "quantum dots",
    "random graphs",
    "soil microbes",
    "solar flares",
    "speech recognition",
    "traffic waves",
)
_OPENINGS = ("A model of", "Limits on", "Measuring", "Noise in", "Scaling laws for", "Simulating")
_ENDINGS = ("", " at low temperature", " from sparse data", " in the field", " revisited")


@dataclass(frozen=True)
class Sample:
    """The tables of a synthetic literature, and the area that was planted in it."""

    papers: pa.Table
    citations: pa.Table
    area: NDArray  # the ids of the planted papers


def make_sample(seed: int) -> Sample:
    """Return a random literature with one planted area, which is much cited in the last year."""
    random = np.random.default_rng(seed)
    year = np.repeat(YEARS, PAPERS_A_YEAR)
    field = random.integers(len(_FIELDS), size=len(year))
    appeal = random.lognormal(sigma=0.6, size=len(year))
    recent = np.flatnonzero((year >= TAKE_OFF - 4) & (year < TAKE_OFF) & (field == 0))
    area = np.sort(random.choice(recent, AREA_PAPERS, replace=False))
    appeal[area] *= OBSCURITY
    pairs = np.vstack(
        [
            *(_ordinary(random, now, year, field, appeal) for now in YEARS),
            _within(random, area),
            _following(random, area, year == TAKE_OFF),
        ]
    )
    topics = np.array(_FIELDS, object)[field]
    topics[area] = _AREA
    titles = [f"{random.choice(_OPENINGS)} {topic}{random.choice(_ENDINGS)}" for topic in topics]
    return Sample(
        pa.table({"paper": np.arange(len(year)), "year": year, "title": titles}),
        pa.table({"citing": pairs[:, 0], "cited": pairs[:, 1]}),
        area,
    )


def _ordinary(
    random: np.random.Generator, now: int, year: NDArray, field: NDArray, appeal: NDArray
) -> NDArray:
    """Return the (citing, cited) pairs of the year `now`.

    Its papers cite appealing, recent work, mostly in their own field.
    """
    weight = appeal * 0.5 ** ((now - year) / HALF_LIFE_YEARS) * (year <= now)
    pairs = []
    for own in range(len(_FIELDS)):
        authors = np.flatnonzero((year == now) & (field == own))
        citing = np.repeat(authors, random.poisson(REFERENCES, len(authors)))
        near = weight * (field == own)
        chance = OWN_FIELD_SHARE * near / near.sum() + (1 - OWN_FIELD_SHARE) * weight / weight.sum()
        pairs.append(np.column_stack([citing, random.choice(len(year), len(citing), p=chance)]))
    return np.vstack(pairs)


def _within(random: np.random.Generator, area: NDArray) -> NDArray:
    """Return citations from each paper of the area to a few earlier ones, to make it one topic."""
    later = np.repeat(np.arange(1, len(area)), REFERENCES // 2)
    return np.column_stack([area[later], area[random.integers(later)]])


def _following(random: np.random.Generator, area: NDArray, is_new: NDArray) -> NDArray:
    """Return the citations with which the area takes off, from a random set of new papers."""
    followers = random.choice(np.flatnonzero(is_new), FOLLOWERS, replace=False)
    citing = np.repeat(followers, FOLLOWER_REFERENCES)
    return np.column_stack([citing, random.choice(area, len(citing))])
