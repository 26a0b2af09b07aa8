"""Convert a slice's findings to a checkpoint, which holds its rows of the result tables."""

from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from graphmp.findings import Finding
from graphmp.results import FIGURES
from graphmp.scores import AnyCounts
from storage.output import Checkpoint

ITERATIONS = pa.schema(
    {"statistic": pa.string(), "rank": pa.int64(), "iteration": pa.int64()}
    | {"stage": pa.string(), "score": pa.float64(), "size": pa.int64()}
)


def checkpoint_of(
    found: Mapping[str, Sequence[Finding]],
    given: AnyCounts,
    ids: Callable[[NDArray], pa.Array],
    labels: Callable[[NDArray], pa.Array] | None,
    facts: dict[str, Any],
) -> Checkpoint:
    """Return the checkpoint of one slice.

    `found` holds the findings of each statistic. `ids` and `labels` map node codes to their ids and
    labels.
    """
    summaries = [
        {"statistic": statistic, "rank": rank}
        | {name: getattr(finding, name) for name in (*FIGURES, "duration")}
        for statistic, findings in found.items()
        for rank, finding in enumerate(findings, 1)
    ]
    nodes, parents, piece = (
        np.concatenate([getattr(finding, name) for finding in chain(*found.values())])
        for name in ("nodes", "parents", "piece")
    )
    counts = given.holding(nodes)
    rows = [counts.at(f.nodes).summed(f.duration).columns() for f in chain(*found.values())]
    columns = {"piece": piece.astype(np.int64), "node": ids(nodes), "parent": ids(parents)}
    for role in rows[0]:
        numbers = np.concatenate([each[role] for each in rows])
        columns[role] = pa.array(numbers, mask=np.isnan(numbers))
    if labels is not None:
        columns["label"] = labels(nodes)
    return Checkpoint(summaries, pa.table(columns), facts)


def iterations_of(found: Mapping[str, Sequence[Finding]]) -> pa.Table:
    """Return the steps that led to the findings of one slice, by statistic and rank."""
    rows = [
        {"statistic": statistic, "rank": rank, "iteration": iteration, **step._asdict()}
        for statistic, findings in found.items()
        for rank, finding in enumerate(findings, 1)
        for iteration, step in enumerate(finding.history, 1)
    ]
    return pa.Table.from_pylist(rows, ITERATIONS)


def links_of(
    found: Mapping[str, Sequence[NDArray]], ids: Callable[[NDArray], pa.Array]
) -> pa.Table:
    """Return the edges within the findings of one slice, given as pairs of codes by statistic."""
    every = list(chain(*found.values()))
    owners = np.repeat(np.arange(len(every)), list(map(len, every)))
    statistics = [name for name, own in found.items() for _ in own]
    ranks = [rank for own in found.values() for rank in range(1, len(own) + 1)]
    pairs = np.concatenate([np.empty((0, 2), np.int32), *every])
    pairs.sort(axis=1)  # codes sort as ids do
    order = np.lexsort((pairs[:, 1], pairs[:, 0], owners))
    return pa.table(
        {
            "statistic": pa.array(statistics, pa.string()).take(owners),
            "rank": pa.array(ranks, pa.int64()).take(owners),
            "src": ids(pairs[order, 0]),
            "dst": ids(pairs[order, 1]),
        }
    )
