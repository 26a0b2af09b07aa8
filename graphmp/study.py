"""One slice as one statistic sees it, and the passage between its keys and a part's nodes."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from graphmp.counts import Counts
from graphmp.parts import Part
from graphmp.problem import Candidate, Field
from graphmp.statistics import BY_NAME, ROUNDING, Statistic
from numba_kernels.adjacency import induced
from numba_kernels.forest import Forest, restrict
from numba_kernels.jit import Floats, Ints, Mask


def locate(ascending: Ints, keys: Ints) -> tuple[np.ndarray, Mask]:
    """Where each key stands among ascending keys, and whether it is there at all."""
    if len(ascending) == 0:
        return np.zeros(len(keys), np.intp), np.zeros(len(keys), np.bool_)
    if ascending[-1] - ascending[0] == len(ascending) - 1:
        places = keys - ascending[0]
    else:
        places = np.searchsorted(ascending, keys)
    return places, ascending.take(places, mode="clip") == keys


class LoadedPart(NamedTuple):
    """A part with the slice's data on it. Candidates outside a part name their nodes by key."""

    keys: Ints
    field: Field

    def export(self, forest: Forest) -> Forest:
        return Forest(self.keys[forest.nodes], forest.parent)

    def share(self, forest: Forest) -> Forest:
        """The trees of a forest that lie in this part."""
        places, inside = locate(self.keys, forest.nodes)
        return restrict(Forest(places.astype(np.int32), forest.parent), inside)


@dataclass(frozen=True)
class Study:
    keys: Ints
    count: Floats
    baseline: Floats
    statistic: Statistic
    connectors: bool
    connector_baseline: float  # 1 for `ems`, which divides by the number of members
    is_flat: bool  # nothing is above its baseline
    taken: Ints = field(default_factory=lambda: np.empty(0, np.int32))  # by earlier findings

    @classmethod
    def of(cls, counts: Counts, statistic: str) -> "Study":
        count, baseline = counts.observed, counts.expected
        is_flat = not np.any(count > baseline * (1 + ROUNDING))
        if statistic == "ems":
            if counts.value is None:
                count = np.divide(count, baseline, out=np.zeros(len(count)), where=baseline > 0)
            else:
                count, is_flat = counts.value, False
            baseline = np.ones(len(count))
        elif statistic == "kulldorff":
            is_flat = False  # its baseline is the slice's own rate, which may be below expected
        totals = float(count.sum()), float(baseline.sum())
        return cls(
            keys=counts.keys,
            count=count,
            baseline=baseline,
            statistic=BY_NAME[statistic](*totals),
            connectors=counts.connectors,
            connector_baseline=float(statistic == "ems"),
            is_flat=is_flat,
        )

    def without(self, finding: Candidate) -> "Study":
        """The study in which a finding's nodes are gone. The slice's totals stay as they are."""
        return replace(self, taken=np.union1d(self.taken, finding.forest.nodes))

    def values(self, keys: Ints) -> tuple[Floats, Floats]:
        """The count and baseline of each key."""
        places, known = locate(self.keys, keys)
        if known.all():
            return self.count.take(places), self.baseline.take(places)
        count, baseline = np.zeros(len(keys)), np.full(len(keys), self.connector_baseline)
        count[known], baseline[known] = self.count[places[known]], self.baseline[places[known]]
        return count, baseline

    def load(self, part: Part) -> LoadedPart:
        keys, graph = part
        if len(self.taken) or not self.connectors:
            usable = ~locate(self.taken, keys)[1]
            if not self.connectors:
                usable &= locate(self.keys, keys)[1]
            if not usable.all():
                nodes = np.flatnonzero(usable).astype(np.int32)
                keys, graph = keys[nodes], induced(graph, nodes)
        return LoadedPart(keys, Field(graph, *self.values(keys)))
