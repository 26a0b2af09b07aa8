"""A made-up literature in which one small area suddenly takes off."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

YEARS = range(2015, 2025)
TAKE_OFF = YEARS[-1]
PAPERS_A_YEAR = 500
REFERENCES = 8  # of a paper, on average
OWN_FIELD_SHARE = 0.85
HALF_LIFE_YEARS = 3
AREA_PAPERS = 25
OBSCURITY = 0.3  # the area's appeal to everyone else, against an ordinary paper's
FOLLOWERS = 60  # papers that cite the area as it takes off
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
    papers: pa.Table
    citations: pa.Table
    area: NDArray  # the ids of the planted papers


def make_sample(seed: int) -> Sample:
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
    """One year's papers cite appealing, recent work, mostly in their own field."""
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
    """Each paper of the area cites a few earlier ones, which makes it one topic."""
    later = np.repeat(np.arange(1, len(area)), REFERENCES // 2)
    return np.column_stack([area[later], area[random.integers(later)]])


def _following(random: np.random.Generator, area: NDArray, is_new: NDArray) -> NDArray:
    followers = random.choice(np.flatnonzero(is_new), FOLLOWERS, replace=False)
    citing = np.repeat(followers, FOLLOWER_REFERENCES)
    return np.column_stack([citing, random.choice(area, len(citing))])
