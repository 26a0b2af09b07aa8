"""Made-up literatures with topics, stars, ageing and reviews, in which one topic may take off."""

from typing import NamedTuple

import numpy as np

from graphmp.emerging.literature import Literature

FIRST_YEAR = 2000


class MadeUp(NamedTuple):
    citing: np.ndarray
    cited: np.ndarray
    year: np.ndarray
    topic: np.ndarray


def generate(
    seed,
    years=12,
    yearly=400,
    topics=60,
    references=12,
    own=0.8,
    stars=1.0,
    half_life=3.0,
    reviews=0.02,
    growth=1.0,
    gain=0,
    done=1.0,
):
    """In the last year, topic 0 has `gain` more papers. Otherwise nothing emerges.

    A paper's appeal is lognormal with the spread `stars`, and halves with age. A share `own` of its
    references is to its topic. A review has five times as many, over its own and two other topics.
    Only a share `done` of the last year is over.
    """
    rng = np.random.default_rng(seed)
    sizes = np.round(yearly * growth ** np.arange(years)).astype(int)
    sizes[-1] *= done
    age_order = np.repeat(np.arange(years), sizes)
    year = np.append(age_order, np.full(gain, years - 1))
    topic = np.append(rng.integers(topics, size=len(age_order)), np.zeros(gain, int))
    appeal = rng.lognormal(sigma=stars, size=len(year))
    by_topic = np.argsort(topic, kind="stable")
    starts = np.searchsorted(topic[by_topic], np.arange(topics + 1))
    pairs = []
    for now in range(1, years):
        weight = appeal * 0.5 ** ((now - year) / half_life) * (year <= now)
        weight[year == now] *= 0.15
        reach = np.append(0, np.cumsum(weight[by_topic]))
        authors = np.flatnonzero(year == now)
        is_review = rng.random(len(authors)) < reviews
        author = np.repeat(np.arange(len(authors)), rng.poisson(references * (1 + 4 * is_review)))
        covered = np.column_stack([topic[authors], rng.integers(topics, size=(len(authors), 2))])
        aim = covered[author, rng.integers(3, size=len(author)) * is_review[author]]
        is_own = rng.random(len(author)) < own
        low = np.where(is_own, reach[starts[aim]], 0)
        high = np.where(is_own, reach[starts[aim + 1]], reach[-1])
        drawn = np.searchsorted(reach, rng.uniform(low, high), "right") - 1
        pairs.append(np.column_stack([authors[author], by_topic[drawn.clip(max=len(year) - 1)]]))
    citing, cited = np.vstack(pairs).T
    valid = (citing != cited) & (year[cited] <= year[citing])
    cited, citing = np.divmod(np.unique(cited[valid] * len(year) + citing[valid]), len(year))
    return MadeUp(citing, cited, FIRST_YEAR + year, topic)


def in_memory(made_up):
    period = (made_up.year - FIRST_YEAR).astype(np.int32)
    citing, cited = made_up.citing.astype(np.int32), made_up.cited.astype(np.int32)
    layers = (period[citing] == now for now in range(period.max() + 1))
    return Literature(period, [(citing[layer], cited[layer]) for layer in layers])


def as_tables(made_up):
    """The columns of the citations and of the papers. A title's telling word is its topic's."""
    titles = [f"Notes on subject{topic} and part {n}" for n, topic in enumerate(made_up.topic)]
    papers = {"paper": np.arange(len(titles)), "year": made_up.year, "title": titles}
    return {"citing": made_up.citing, "cited": made_up.cited}, papers


def with_texts(made_up, seed, kind):
    """The tables, with "no titles", "titles", or "fuller texts" as in a real download.

    A title has words of a common vocabulary, and half the time its topic's phrase. In fuller texts,
    over the last six years titles get longer, three in four come to hold the phrase, and the share
    of papers with keywords goes from 7% to 89%.
    """
    citations, papers = as_tables(made_up)
    del papers["title"]
    if kind == "no titles":
        return citations, papers
    rng, count = np.random.default_rng([seed, 1]), len(made_up.year)
    fullness = (made_up.year - made_up.year.max() + 6).clip(0) / 6 * (kind == "fuller texts")
    lengths = 1 + rng.poisson(4 + 3 * fullness)
    words = np.split(rng.zipf(1.2, lengths.sum()) % 2000, np.cumsum(lengths)[:-1])
    phrases = [f"field{topic} effect{topic}" for topic in made_up.topic]
    has_phrase = rng.random(count) < 0.5 + 0.25 * fullness
    papers["title"] = [
        " ".join(f"word{word}" for word in own) + f" of {phrase}" * has
        for own, phrase, has in zip(words, phrases, has_phrase.tolist(), strict=True)
    ]
    if kind == "fuller texts":
        has_keywords = rng.random(count) < 0.07 + 0.82 * fullness
        papers["keywords"] = np.where(has_keywords, phrases, None)
    return citations, papers
