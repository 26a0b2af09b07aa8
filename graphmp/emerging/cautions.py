"""What a reader must know before trusting an area: who drives its rise, or that it has no test."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from scipy.special import bdtrc

from graphmp.emerging.profiles import most
from graphmp.emerging.significance import FEWEST_REFERENCES
from graphmp.settings import COMPARED_PERIODS
from numba_kernels.jit import Mask

NO_PAST = "There is no test, because there is no earlier period to compare with."
NO_TEST = (
    "There is no test, because no titles tell the topics apart, and most papers cite fewer than "
    f"{FEWEST_REFERENCES} papers of this literature."
)
FEWEST_DRIVING = 3  # papers of one venue or author; two are a coincidence
# The chance that the period's other papers would give the topic as many from that source. It is
# small, because every venue and author of the topic is tried.
MOST_CHANCE = 0.001
LEADING_DRIVERS = 5  # of each kind
_SOURCES = {"venue": "one venue", "authors": "one author"}
_NOBODY = ("[anonymous]", "anonymous", "na", "n/a", "")
_EDITION = r"\b(?:(?:19|20)\d\d|\d+(?:st|nd|rd|th))\b ?"  # of a conference, which is one venue


def driver_of(texts: pa.Table, ages: NDArray, is_in_topic: Mask, separator: str) -> str | None:
    """Return a sentence on the one venue or author behind most of a topic's rise, if there is one.

    Without that source's papers, in any period, less than half of the rise would be left.
    """
    is_new, is_old = ages == 0, (ages > 0) & (ages <= COMPARED_PERIODS)
    groups = np.array([is_new & is_in_topic, is_old & is_in_topic, is_new, is_old])
    new, old, all_new, all_old = groups.sum(axis=1)
    rise = new - old * all_new / all_old if all_old else 0
    for role in filter(texts.column_names.__contains__, _SOURCES if rise > 0 else ()):
        names, counts = _by_source(texts[role], role, groups, separator)
        own_new, own_old, any_new, any_old = counts
        left = new - own_new - (old - own_old) * (all_new - any_new) / (all_old - any_old).clip(1)
        usual = ((any_new - own_new + 1) / (all_new - new + 1)).clip(max=1)
        chance = bdtrc(np.minimum(own_new, new) - 1, new, usual)
        drives = (own_new >= FEWEST_DRIVING) & (left < rise / 2) & (chance <= MOST_CHANCE)
        if drives.any():
            best = np.argmax(own_new * drives)
            return (
                f"Most of the rise is from {_SOURCES[role]}, {names[best].as_py()}. Without those "
                f"papers, {max(left[best] / rise, 0):.0%} of the rise would be left."
            )
    return None


def drivers_of(
    texts: pa.Table, ages: NDArray, is_in_topic: Mask, separator: str
) -> dict[str, list[list[Any]]]:
    """Return the authors and the venues that add most to a topic's rise.

    Each has its name, its new papers in the topic, and those that its earlier ones predict.
    """
    groups = np.array([ages == 0, (ages > 0) & (ages <= COMPARED_PERIODS)])
    ratio, own = groups[0].sum() / max(groups[1].sum(), 1), texts.filter(is_in_topic)
    drivers: dict[str, list[list[Any]]] = {role: [] for role in _SOURCES}
    for role in filter(texts.column_names.__contains__, _SOURCES):
        names, (new, old) = _by_source(own[role], role, groups[:, is_in_topic], separator)
        best = most((new - ratio * old).clip(0) * (new > 1), LEADING_DRIVERS)
        drivers[role] = [
            [names[at].as_py(), int(new[at]), round(ratio * old[at], 1)] for at in best
        ]
    return drivers


def _by_source(
    column: pa.ChunkedArray, role: str, groups: NDArray, separator: str
) -> tuple[pa.Array, list[NDArray]]:
    """Return each author or venue as the first group writes it, and its papers in each group."""
    lists = pc.split_pattern(column, separator, max_splits=0 if role == "venue" else None)
    written, rows = pc.list_flatten(lists), pc.list_parent_indices(lists).to_numpy()
    keys = pc.utf8_trim_whitespace(pc.replace_substring_regex(pc.utf8_lower(written), _EDITION, ""))
    sources = keys.combine_chunks().dictionary_encode()
    codes, count = sources.indices.to_numpy(), len(sources.dictionary)
    is_named = ~pc.is_in(sources.dictionary, pa.array(_NOBODY)).to_numpy(zero_copy_only=False)
    order = np.lexsort((~groups[0][rows], codes))
    names = written.take(order[np.searchsorted(codes[order], np.arange(count))])
    return names, [np.bincount(codes, g[rows], count) * is_named for g in groups]
