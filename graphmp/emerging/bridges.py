"""Two topics that one paper joins, such as a review, are two areas."""

from collections.abc import Callable

import networkx as nx
import numpy as np

from graphmp.emerging.literature import Literature
from graphmp.emerging.neighbourhoods import LONGEST_LIST
from numba_kernels.jit import Ints

LEAST_PAPERS = 3
LEAST_SHARE = 0.2  # of the stronger side's score, for the weaker one to be a topic of its own


def one_topic(literature: Literature, members: Ints, score: Callable[[list[int]], float]) -> Ints:
    """The members, or the strongest side of a paper that alone holds two topics together."""
    ties, kept = _ties(literature, members), set(members.tolist())
    while sides := _sides(ties, kept, score):
        ties, kept = ties.subgraph(sides[0]), kept & sides[0]
    return np.array(sorted(kept), np.int32)


def _ties(literature: Literature, members: Ints) -> nx.Graph:
    """Citations among the members, and those of the new papers that cite several of them."""
    is_member = np.zeros(len(literature), np.bool_)
    is_member[members] = True
    ties = nx.Graph()
    for period, (citing, cited) in enumerate(literature.layers):
        inward = is_member[cited]
        citing, cited = citing[inward], cited[inward]
        used = is_member[citing]
        if period == literature.now:
            lengths = np.bincount(literature.layers[period][0], minlength=len(literature))
            hits = np.bincount(citing, minlength=len(literature))
            used |= (hits[citing] > 1) & (lengths[citing] <= LONGEST_LIST)
        ties.add_edges_from(zip(citing[used].tolist(), cited[used].tolist(), strict=True))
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
