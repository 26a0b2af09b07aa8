"""Search the shards of a period, and merge their areas. The result has ids, and no text."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from graphmp.emerging import (
    Area,
    Candidates,
    Literature,
    MappedTopic,
    Overview,
    Profile,
    Surroundings,
    linked_papers,
    overview_of,
    profile_of,
    search_shard,
    strongest,
    topic_map,
    usual_papers,
)
from graphmp.findings import Finding
from graphmp.scores import Counts
from graphmp.settings import AreaSettings
from pipeline.emerging.shards import Period, Shard, with_periods
from pipeline.publishing import checkpoint_of, links_of
from pipeline.reading import columns_of, group
from pipeline.runtime import reserve, usable
from storage.output import Checkpoint

# The kinds of papers in a checkpoint's table of samples.
NEW, MAPPED, USUAL = "new", "mapped", "usual"


class Searched(NamedTuple):
    """What was found in one shard, with papers by code. Its size does not grow with the shard's."""

    candidates: Candidates
    counts: Counts  # of the members, in no order
    profiles: list[Profile]
    overview: Overview
    usual: NDArray  # as `usual_papers` gives them
    papers: int
    citing_papers: list[int]  # of the whole literature, in each period


def search(period: Period, shard: Shard | None, settings: AreaSettings) -> Searched:
    """Search one shard of a period, or with None all of it."""
    size = period.citations if shard is None else len(shard.citations)
    with reserve(period.bytes_for(size), usable(period.worker_memory)):
        literature, codes = _load(period, shard)
        candidates, counts, topics = search_shard(literature, settings)
        areas = candidates.areas
        profiles = [profile_of(literature, area) for area in areas]
        overview = overview_of(literature, areas, topics)
    members = _stacked([area.finding.nodes for area in areas])[1]
    return Searched(
        candidates._replace(areas=[_coded(area, codes) for area in areas]),
        Counts(codes[members], counts.observed[members], counts.expected[members]),
        [profile.renumbered(codes) for profile in profiles],
        overview._replace(topics=[t._replace(sample=codes[t.sample]) for t in overview.topics]),
        codes[usual_papers(literature)],
        int(literature.whole.is_own.sum()),
        literature.whole.citing_papers.sum(axis=0).tolist(),
    )


def _load(period: Period, shard: Shard | None) -> tuple[Literature, NDArray]:
    """Return a shard's literature and its papers' codes.

    Hashes of the ids put the papers in order, because their codes also depend on other papers.
    """
    layers = _layers(period, shard)
    codes = linked_papers(len(period.papers.dictionary), layers).astype(np.int32)
    place = np.empty(len(period.papers.dictionary), np.int32)
    place[codes] = np.arange(len(codes))
    layers = [(place[citing], place[cited]) for citing, cited in layers]
    published = np.searchsorted(period.periods, period.papers.published.take(codes))
    for number, (citing, _) in enumerate(layers):
        published[citing] = number  # one that was dated by a citation of it may cite only later
    literature, old = Literature.linked(published, layers, period.id_hashes.take(codes))
    codes = codes[old]
    if shard is None:
        return literature, codes
    labels, references, sizes = shard.division
    own = Surroundings(
        labels.load()[codes] == shard.number, references.load()[codes], sizes, shard.number
    )
    return replace(literature, surroundings=own), codes


def _layers(period: Period, shard: Shard | None) -> list[tuple[NDArray, NDArray]]:
    """Return the citing and the cited papers of each period's citations."""
    tables = map(with_periods, period.partitions) if shard is None else [shard.citations.load()]
    citing, cited, periods = columns_of(pa.concat_tables(tables), "citing", "cited", "period")
    order, starts = group(periods, len(period.periods))
    return [(citing[order[a:b]], cited[order[a:b]]) for a, b in pairwise(starts)]


def _coded(area: Area, codes: NDArray) -> Area:
    finding = area.finding
    coded = replace(finding, nodes=codes[finding.nodes], parents=codes[finding.parents])
    return replace(area, finding=coded, topic=codes[:0].copy())


def merged(period: Period, shards: Sequence[Searched], settings: AreaSettings) -> Checkpoint:
    """Return a period's areas, with samples of the papers whose texts will describe them."""
    best = strongest([shard.candidates for shard in shards], settings)
    areas, profiles = [area for *_, area in best], [shards[n].profiles[at] for n, at, _ in best]
    mapped = topic_map([shard.overview for shard in shards], [(n, at) for n, at, _ in best])
    dictionary = period.papers.dictionary
    known = _stacked([some for own in profiles for some in (own.leading_citers, own.core)])[1]
    written = dict(zip(known, map(str, dictionary.written(known).to_pylist()), strict=True))
    facts = {
        "nodes": sum(shard.papers for shard in shards),
        "edges": period.citations,
        "history": period.papers.calendar.names(period.periods).to_pylist(),
        "citing_papers": shards[0].citing_papers,
        "areas": [
            {"observed": own.citations, "topic_papers": own.topic_papers}
            | {"followers": [written[paper] for paper in own.leading_citers]}
            | {"core": [written[paper] for paper in own.core]}
            for own in profiles
        ],
        "map": [
            _map_entry(topic, n + 1 if n < len(areas) else None) for n, topic in enumerate(mapped)
        ],
    }
    findings = [area.finding for area in areas] or [_nothing(settings)]
    checkpoint = checkpoint_of({"ebp": findings}, _counts(shards), dictionary.ids.take, None, facts)
    for summary, area, own in zip(checkpoint.findings, areas, profiles, strict=False):
        summary |= {"citers": own.citers, "topic_papers": area.papers}
        summary |= {"topic_expected": _known(area.expected)}
    samples = {
        NEW: [own.new_papers for own in profiles],
        MAPPED: [each.topic.sample for each in mapped],
        USUAL: [np.concatenate([shard.usual for shard in shards])],
    }
    for name, table in (("citers", _citers(profiles)), ("samples", _samples(samples))):
        ids = dictionary.ids.take(table["paper"].to_numpy())
        checkpoint.tables[name] = table.set_column(table.column_names.index("paper"), "paper", ids)
    checkpoint.tables["links"] = links_of({"ebp": [p.links for p in profiles]}, dictionary.ids.take)
    return checkpoint


def _counts(shards: Sequence[Searched]) -> Counts:
    codes, observed, expected = (
        np.concatenate([getattr(shard.counts, name) for shard in shards])
        for name in ("codes", "observed", "expected")
    )
    order = np.argsort(codes)
    return Counts(codes[order], observed[order], expected[order])


def _nothing(settings: AreaSettings) -> Finding:
    none = np.empty(0, np.int32)
    return Finding(
        none, none, none, 0.0, 0.0, 0.0, 0.0, p_value=1.0 if settings.replicates else None
    )


def _known(figure: float) -> float | None:
    return None if math.isnan(figure) else figure


def _map_entry(mapped: MappedTopic, rank: int | None) -> dict[str, Any]:
    return {
        "rank": rank,
        "papers": mapped.topic.papers,
        "expected": _known(round(mapped.topic.expected, 2)),
        "x": round(mapped.x, 3),
        "y": round(mapped.y, 3),
        "links": mapped.links,
    }


def _citers(profiles: Sequence[Profile]) -> pa.Table:
    ranks, papers = _stacked([own.leading_citers for own in profiles])
    cited = _stacked([own.members_cited for own in profiles])[1]
    return pa.table({"rank": ranks + 1, "paper": papers, "members_cited": cited})


def _samples(kinds: dict[str, list[NDArray]]) -> pa.Table:
    return pa.concat_tables(
        pa.table({"kind": pa.repeat(kind, len(papers)), "number": numbers, "paper": papers})
        for kind, (numbers, papers) in zip(kinds, map(_stacked, kinds.values()), strict=True)
    )


def _stacked(arrays: Sequence[NDArray]) -> tuple[NDArray, NDArray]:
    """Return the number of each value's array, and all the values."""
    numbers = np.repeat(np.arange(len(arrays)), [len(array) for array in arrays])
    return numbers, np.concatenate([np.empty(0, np.int64), *arrays])
