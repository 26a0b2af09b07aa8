"""Search a period or the shards of one, and merge their areas into a shortlist that has no text.

`graphmp.areas` and the job both call `search`, `merged` and then `described`, in that order.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from graphmp.emerging.areas import SPARE_AREAS, Area, Tier, find_areas
from graphmp.emerging.clustering import clusterings
from graphmp.emerging.growth import Shares
from graphmp.emerging.literature import Literature
from graphmp.emerging.overview import MOST_TOPICS
from graphmp.emerging.profiles import Profile, profile_of
from graphmp.emerging.rising import rise
from graphmp.emerging.significance import TESTED_PERIODS, cluster_maxima, reference_counts
from graphmp.emerging.topics import (
    MOST_GROWING,
    NO_TOPIC,
    Topics,
    topic_of_each,
    topics_of,
    with_growing_topics,
)
from graphmp.scores import Counts
from graphmp.settings import AreaSettings
from numba_kernels.jit import Floats

# The papers whose titles are tested. A larger literature is sampled, which costs the test power.
MOST_TESTED = 200_000
# The papers that name a topic which is no area. In a literature of very many topics they are fewer,
# so that there are about as many as the second number in all.
NAMING_PAPERS, ALL_NAMING_PAPERS = 60, 10_000

Ids = Callable[[NDArray], pa.Array]  # gives the id of each paper


class Searched(NamedTuple):
    """What was found in one shard, with the papers numbered as the caller knows them."""

    areas: list[Area]
    profiles: list[Profile]
    counts: list[Counts]  # of each area's members
    topics: Topics
    history: NDArray  # by topic and period: its citing papers
    recent: dict[str, NDArray]  # `paper`, `age` and `topic` of those that are tested
    assigned: dict[str, NDArray]  # `paper` and `topic` of the present's
    maxima: Floats  # of the test of clusters
    best_alone: Floats  # the k best scores of single papers
    references: NDArray  # as `reference_counts` gives them
    papers: int
    citing_papers: list[int]  # of the whole literature, in each period


# A period's strongest areas and all its topics, as tables by name. They have ids and no text. The
# column `topic` numbers the topics from 0, and those of the shortlisted areas come first.
Shortlist = dict[str, pa.Table]


def search(given: Literature, numbers: NDArray, settings: AreaSettings) -> Searched:
    """Find the areas and topics of a literature or a shard. `numbers` has one for each paper."""
    literature = given.without_thin_periods()
    clusters, papers = clusterings(literature, settings.seed), np.arange(len(given), dtype=np.int32)
    counts = Counts(papers, literature.observed(literature.now), literature.expected())
    areas = find_areas(literature, clusters, counts, settings)
    divided, sizes = topic_of_each(literature, clusters, areas), literature.whole.citing_papers
    topics, growing = with_growing_topics(literature, counts, *divided, len(areas), settings)
    areas += growing
    sampled = ALL_NAMING_PAPERS // len(sizes) // (topics.max(initial=0) + 1)
    linked = max(len(areas), MOST_TOPICS)
    described = topics_of(literature, topics, linked, min(sampled + 3, NAMING_PAPERS))
    tested = np.concatenate(literature.citing_papers[-TESTED_PERIODS:])
    tested = tested[:: max(math.ceil(sizes[:, -TESTED_PERIODS:].sum() / MOST_TESTED), 1)]
    ages, new = literature.now - literature.published[tested], literature.citing_papers[-1]
    count = len(described.samples) + 1  # the first is for `NO_TOPIC`
    return Searched(
        [_renumbered(area, numbers) for area in areas],
        [profile_of(given, area.finding.nodes, area.topic).renumbered(numbers) for area in areas],
        [counts.at(area.finding.nodes) for area in areas],
        described._replace(samples=[numbers[some] for some in described.samples]),
        np.column_stack(
            [np.bincount(topics[own] + 1, minlength=count) for own in given.citing_papers]
        )[1:],
        {"paper": numbers[tested], "age": ages, "topic": topics[tested]},
        {"paper": numbers[new], "topic": topics[new]},
        cluster_maxima(literature, clusters, settings),
        np.sort(rise(counts.observed, counts.expected))[-settings.k :].copy(),
        reference_counts(literature),
        int(given.whole.is_own.sum()),
        given.whole.citing_papers.sum(axis=0).tolist(),
    )


def _renumbered(area: Area, numbers: NDArray) -> Area:
    finding = area.finding
    finding = replace(finding, nodes=numbers[finding.nodes], parents=numbers[finding.parents])
    return replace(area, finding=finding, topic=numbers[:0].copy())


def merged(shards: Sequence[Searched], ids: Ids, settings: AreaSettings) -> Shortlist:
    """Return the strongest areas of all shards, and all their topics."""
    best = _strongest(shards, settings.top + SPARE_AREAS)
    # Each topic is known by its shard, and its number there.
    every = ((n, at) for n, shard in enumerate(shards) for at in range(len(shard.topics.samples)))
    topics = [*best, *sorted(set(every).difference(best), key=lambda topic: topic[::-1])]
    areas, profiles, counts = (
        [getattr(shards[n], name)[at] for n, at in best] for name in ("areas", "profiles", "counts")
    )
    findings = [area.finding for area in areas]
    new, old = (np.array([shards[n].topics.shares[c][at] for n, at in topics]) for c in (0, 1))
    shares = Shares(new, old, shards[0].topics.shares.totals)
    # No set of k papers scores more than its papers do alone, added up.
    bound = np.sort(np.concatenate([shard.best_alone for shard in shards]))[-settings.k :].sum()
    few, many = np.sum([shard.references for shard in shards], axis=0)
    period = {
        "nodes": sum(shard.papers for shard in shards),
        "citing_papers": shards[0].citing_papers,
        "upper_bound": max([bound, *(finding.score for finding in findings)]),  # rounding aside
        "is_dense": many >= few,
        "maxima": np.max([shard.maxima for shard in shards], axis=0),
        **_strength(shards, topics, len(best)),
    }

    def table(groups: Sequence[Any], papers: dict[str, str], **others: Any) -> pa.Table:
        """Return a row for each paper of each group. `papers` has the attribute for a column."""
        stacked = {
            name: _stacked([getattr(g, own) for g in groups]) for name, own in papers.items()
        }
        columns = {"topic": next(iter(stacked.values()))[0]}
        columns |= {name: ids(values) for name, (_, values) in stacked.items()}
        return pa.table(columns | {name: _stacked(own)[1] for name, own in others.items()})

    numbers, samples = _stacked([shards[n].topics.samples[at] for n, at in topics])
    figures = {"papers": new.astype(np.int64), "evidence": shares.evidence()}
    figures["history"] = pa.array([shards[n].history[at] for n, at in topics], pa.list_(pa.int64()))
    return {
        "period": pa.Table.from_pylist([period]),
        "areas": pa.Table.from_pylist(list(map(_summary, areas, profiles))),
        "topics": pa.table(figures | {"expected": pa.array(shares.expected(), from_pandas=True)}),
        "members": table(
            findings,
            {"node": "nodes", "parent": "parents"},
            piece=[finding.piece for finding in findings],
            observed=[own.observed for own in counts],
            expected=[own.expected for own in counts],
        ),
        "citers": table(
            profiles, {"paper": "leading_citers"}, members_cited=[p.members_cited for p in profiles]
        ),
        "links": table(profiles, {"src": "src", "dst": "dst"}),
        "core": table(profiles, {"paper": "core"}),
        "new": table(profiles, {"paper": "new_papers"}),
        "samples": pa.table({"topic": numbers, "paper": ids(samples)}),
        "assignments": _with_topics([shard.assigned for shard in shards], topics, ids),
        "recent": _with_topics([shard.recent for shard in shards], topics, ids),
    }


def _strongest(shards: Sequence[Searched], count: int) -> list[tuple[int, int]]:
    """Return the shard and the place there of each area that is shortlisted."""
    every = {(n, at): a for n, shard in enumerate(shards) for at, a in enumerate(shard.areas)}
    ranked = sorted(every, key=lambda place: -every[place].priority)
    main, small, growing = ([p for p in ranked if every[p].tier == s] for s in Tier)
    return (main[:count] or small[:1]) + growing[:MOST_GROWING]


def _summary(area: Area, profile: Profile) -> dict[str, Any]:
    figures = "score", "size", "pieces", "observed", "expected"
    return {
        "figures": {name: getattr(area.finding, name) for name in figures}
        | {"citers": profile.citers},
        "history": {"observed": profile.citations, "topic_papers": profile.topic_papers},
        "by_clustering": area.by_clustering,
        "is_only_growing": area.tier == Tier.ONLY_GROWING,
    }


def _strength(
    shards: Sequence[Searched], topics: Sequence[tuple[int, int]], areas: int
) -> dict[str, Any]:
    """Return the topics for the map, of the shards that hold an area, and how they are linked."""
    held = {n: shards[n].topics.strength for n, _ in topics[: max(areas, 1)]}
    shown = [t for t, (n, at) in enumerate(topics) if at < len(held.get(n, ()))]
    shown = shown[: max(areas, MOST_TOPICS)]
    places = [topics[number] for number in shown]
    strength = [held[a][i, j] if a == b else 0.0 for a, i in places for b, j in places]
    return {"mapped": shown, "strength": strength}


def _with_topics(
    shards: Sequence[dict[str, NDArray]], topics: Sequence[tuple[int, int]], ids: Ids
) -> pa.Table:
    """Join some columns of the shards, with ids for `paper`, and the topics numbered anew."""
    numbers = np.full((len(shards), len(topics) + 1), NO_TOPIC)  # the last is for `NO_TOPIC`
    for number, place in enumerate(topics):
        numbers[place] = number
    columns = {name: np.concatenate([own[name] for own in shards]) for name in shards[0]}
    topic = numbers[_stacked([own["topic"] for own in shards])]
    return pa.table(columns | {"paper": ids(columns["paper"]), "topic": topic})


def _stacked(arrays: Sequence[NDArray]) -> tuple[NDArray, NDArray]:
    """Return the number of each value's array, and all the values."""
    numbers = np.repeat(np.arange(len(arrays)), [len(array) for array in arrays])
    return numbers, np.concatenate([np.empty(0, np.int64), *arrays])
