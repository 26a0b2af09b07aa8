"""The tasks of `areas`, which load a period's citations and texts for `graphmp.emerging`."""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from graphmp.emerging import (
    Literature,
    Searched,
    Shortlist,
    Surroundings,
    described,
    linked_papers,
    merged,
    search,
)
from graphmp.settings import AreaSettings
from pipeline.emerging.shards import Period, Shard, with_periods
from pipeline.literature import Papers
from pipeline.reading import columns_of, group
from pipeline.runtime import reserve, usable
from storage.output import Checkpoint, Checkpoints
from storage.tables import ONLY_CITED

# Starts the names of the tables with which a checkpoint's period can be described again.
SHORTLIST = "shortlist: "


def search_shard(period: Period, shard: Shard | None, settings: AreaSettings) -> Searched:
    """Search one shard of a period, or with None all of it."""
    size = period.citations if shard is None else len(shard.citations)
    with reserve(period.bytes_for(size), usable(period.worker_memory)):
        return search(*_load(period, shard), settings)


def finish(
    period: Period, settings: AreaSettings, checkpoints: Checkpoints, name: str, *shards: Searched
) -> None:
    """Merge a period's shards, and save its checkpoint."""
    shortlist = merged(shards, period.papers.dictionary.ids.take, settings)
    _save(shortlist, period, settings, checkpoints, name)


def describe_again(
    period: Period, settings: AreaSettings, checkpoints: Checkpoints, name: str, earlier: Checkpoint
) -> None:
    """Save the shortlist of an earlier checkpoint with the papers' present texts."""
    kept = (each for each in earlier.tables if each.startswith(SHORTLIST))
    shortlist = {each.removeprefix(SHORTLIST): earlier.tables[each] for each in kept}
    _save(shortlist, period, settings, checkpoints, name)


def _save(
    shortlist: Shortlist,
    period: Period,
    settings: AreaSettings,
    checkpoints: Checkpoints,
    name: str,
) -> None:
    result = described(shortlist, partial(_look_up, period.papers), settings)
    history = period.papers.calendar.names(period.periods).to_pylist()
    result.facts.update(edges=period.citations, history=history)
    result.tables.update({SHORTLIST + each: table for each, table in shortlist.items()})
    checkpoints.save(name, Checkpoint(*result))


def _look_up(papers: Papers, ids: pa.Array) -> pa.Table:
    codes = papers.codes_of(ids)
    periods, places = np.unique(papers.published.take(codes), return_inverse=True)
    columns = {
        "id": papers.dictionary.id_type.restore(ids).cast(pa.large_string()),
        "period": papers.calendar.names(periods.tolist()).take(places),
        "is_listed": papers.updated.take(codes) != ONLY_CITED,
    }
    return pa.table(columns | {role: texts.take(codes) for role, texts in papers.texts.items()})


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
