"""An area is one topic: split what only one paper joins, and join what the same papers cite."""

from collections.abc import Callable

import networkx as nx
import numpy as np

from graphmp.emerging.literature import Literature
from numba_kernels.jit import Ints

LEAST_PAPERS = 3
LEAST_SHARE = 0.2  # of the stronger side's score, for the weaker one to be a topic of its own
SHARED_CITERS = 0.5  # of each of two areas' citers, from which they are one


def one_topic(literature: Literature, members: Ints, score: Callable[[list[int]], float]) -> Ints:
    """The members, or the strongest side of a paper, such as a review, that alone holds two."""
    ties, kept = _ties(literature, members), set(members.tolist())
    while sides := _sides(ties, kept, score):
        ties, kept = ties.subgraph(sides[0]), kept & sides[0]
    return np.array(sorted(kept), np.int32)


def are_cited_together(literature: Literature, area: Ints, other: Ints) -> bool:
    citing, cited = literature.short_lists
    some, others = (set(citing[np.isin(cited, members)].tolist()) for members in (area, other))
    return len(some & others) >= max(SHARED_CITERS * max(len(some), len(others)), LEAST_PAPERS)


def _ties(literature: Literature, members: Ints) -> nx.Graph:
    """Citations among the members, and those of the new papers that cite several of them."""
    is_member = np.zeros(len(literature), np.bool_)
    is_member[members] = True
    citing, cited = literature.short_lists
    several = np.bincount(citing[is_member[cited]], minlength=len(literature)) > 1
    ties = nx.Graph()
    for (src, dst), tying in [
        ((citing, cited), several),
        *((x, is_member) for x in literature.layers),
    ]:
        used = tying[src] & is_member[dst]
        ties.add_edges_from(zip(src[used].tolist(), dst[used].tolist(), strict=True))
    return ties


def _sides(
    ties: nx.Graph, members: set[int], score: Callable[[list[int]], float]
) -> list[set[int]]:
    """The topics that the first such paper joins, strongest first, if there is one."""
    for bridge in sorted(nx.articulation_points(ties)):
        sides = nx.connected_components(ties.subgraph(set(ties) - {bridge}))
        topics = [side for side in sides if len(side & members) >= LEAST_PAPERS]
        scored = sorted(
            ((score(sorted(side & members)), min(side), side) for side in topics), reverse=True
        )
        if len(scored) > 1 and scored[1][0] >= LEAST_SHARE * scored[0][0] > 0:
            return [side for *_, side in scored]
    return []


def followers(literature: Literature, members: Ints, most: int) -> Ints:
    """The new papers that cite most of the members, two at least: the area's next generation."""
    citing, cited = literature.short_lists
    papers, hits = np.unique(citing[np.isin(cited, members)], return_counts=True)
    return papers[np.argsort(-hits, kind="stable")[: min(most, np.count_nonzero(hits > 1))]]
