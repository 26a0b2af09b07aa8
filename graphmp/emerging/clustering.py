"""Cluster a literature many times: by its citations, and then by what is cited together."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from graphmp.emerging.literature import LONGEST_LIST, Literature
from graphmp.settings import RANKED_PERIODS
from numba_kernels.adjacency import adjacency
from numba_kernels.clustering.louvain import Weighted, contracted, move_nodes
from numba_kernels.jit import Ints

# At a resolution of 2, a small literature has some tens of topics. Modularity's clusters grow with
# the graph, so the resolution grows too, which keeps them at a few thousand papers at most.
LEAST_RESOLUTION, PAPERS_PER_RESOLUTION = 2.0, 10_000
# An emerging topic may be a whole field or a corner of one, so six sizes are tried in each round.
SCALES = (2.8, 2.0, 1.4, 1.0, 0.7, 0.5)
# The number of rounds is `CLUSTERED_CITATIONS` divided by the citations, and at least one. Small
# literatures need the most, as their clusterings differ most. Beyond eight rounds, the areas hardly
# get steadier.
MOST_ROUNDS, CLUSTERED_CITATIONS = 8, 1_500_000
PASSES = 10  # over the nodes; later ones move hardly any
# Two clusters are one topic if reference lists mix them at least this freely. It is 1 for two
# halves of one topic, such as its old and its new papers, and about 0.1 for unrelated topics.
LEAST_MIXING = 1 / 3
MIXING_PRIOR = 0.3  # reference lists that do not mix; so one stray list joins nothing
JOINED_CITATIONS = 500_000  # of several clusterings in one step, which is quicker and takes memory


def clusterings(literature: Literature, seed: int) -> sparse.csr_array:
    """Return the clusters of many Louvain clusterings, at each of `SCALES` in turn.

    Parameters
    ----------
    literature : Literature
        Only the citations among its own papers are clustered.
    seed : int
        Sets the order in which each clustering visits the papers.

    Returns
    -------
    sparse array of shape (papers, clusters)
        A paper's row has a 1 for each clustering, in order. It is empty if the paper has no such
        citation.
    """
    inside, papers = literature.inside()
    graph, random = citation_graph(inside), np.random.default_rng(seed)
    # The number of rounds follows all citations of a shard's papers. Where there are no topics, few
    # of them lie within the shard, but a clustering takes as long.
    citations = max(sum(len(citing) for citing, _ in literature.layers), 1)
    scales = SCALES * int(np.clip(CLUSTERED_CITATIONS // citations, 1, MOST_ROUNDS))
    # A shard has this share of the whole, and gets clusters of the size that the whole would.
    sizes = literature.whole.citing_papers
    share = sizes[literature.whole.shard].sum() / max(sizes.sum(), 1)
    resolution = LEAST_RESOLUTION * share + len(inside) / PAPERS_PER_RESOLUTION
    labels, count = np.empty((len(papers), len(scales)), np.int32), 0
    step = max(JOINED_CITATIONS // citations, 1)
    for first in range(0, len(scales) if len(papers) else 0, step):
        some = [louvain(graph, scale * resolution, random) for scale in scales[first:][:step]]
        starts = np.cumsum([0, *(own.max() + 1 for own in some[:-1])])
        joined = count + join_mixed(inside, np.column_stack(some) + starts)
        labels[:, first : first + step], count = joined, joined.max() + 1
    ends = np.cumsum(np.bincount(papers, minlength=len(literature))) * len(scales)
    cells = np.ones(labels.size, np.float32), labels.ravel(), np.append(0, ends)
    return sparse.csr_array(cells, (len(literature), count))


def citation_graph(literature: Literature) -> Weighted:
    """Return the undirected graph of citations, in which each reference list weighs 1 in all."""
    citing, cited = literature.citations()
    weight = (1 / literature.references.clip(1)).astype(np.float32)[citing]
    graph, slot_edge = adjacency(len(literature), citing, cited, True)
    strength = (literature.references > 0) + np.bincount(cited, weight, len(literature))
    return Weighted(graph, weight[slot_edge], strength.astype(np.float64))


def louvain(graph: Weighted, resolution: float, random: np.random.Generator) -> Ints:
    """Return clusters of high modularity, by Louvain with refinement at each level.

    References
    ----------
    Blondel et al. (2008), Fast unfolding of communities in large networks. The refinement is from
    Rotta and Noack (2011), Multilevel local search algorithms for modularity clustering.
    """
    labels = np.arange(len(graph.strength), dtype=np.int32)
    order = random.permutation(labels)
    move_nodes(graph, labels, order, resolution, PASSES)
    labels = _renumbered(labels)
    if labels.max() + 1 < len(labels):
        labels = louvain(_contracted(graph, labels), resolution, random)[labels]
        move_nodes(graph, labels, order, resolution, PASSES)
    return _renumbered(labels)


def _contracted(graph: Weighted, labels: Ints) -> Weighted:
    by_label = np.argsort(labels, kind="stable").astype(np.int32)
    return contracted(graph, labels, by_label, int(labels.max()) + 1)


def _renumbered(labels: NDArray) -> Ints:
    return (np.cumsum(np.bincount(labels) > 0, dtype=np.int32) - 1)[labels]


def join_mixed(literature: Literature, clusters: NDArray) -> Ints:
    """Return clusters without the divisions that the reference lists of one period do not make.

    Where papers age fast, modularity splits a topic into its old and its new papers. The new half
    would seem to grow. But the papers of any one period cite both halves as if they were one.

    `clusters` has a column for each of some clusterings, which share no number.
    """
    recent = range(len(literature.layers))[-1 - RANKED_PERIODS :]
    together = [_cocitations(literature, period, clusters) for period in recent]
    topics = np.arange(clusters.max() + 1)
    while (target := _most_mixed(together)) is not None:
        joined = sparse.csr_array((np.ones(len(target)), (target, np.arange(len(target)))))
        together, topics = [joined @ pairs @ joined.T for pairs in together], target[topics]
    return topics.astype(np.int32)[clusters]


def _cocitations(literature: Literature, period: int, clusters: NDArray) -> sparse.csr_array:
    """Return how often two references of one list lead to each two clusters. A list weighs 1."""
    (citing, cited), count = literature.layers[period], clusters.shape[1]
    lengths = literature.references[citing]
    is_used = (lengths > 1) & (lengths <= LONGEST_LIST)
    _, rows, lengths = np.unique(citing[is_used], return_inverse=True, return_counts=True)
    cells = (count * rows[:, None] + np.arange(count)).ravel(), clusters[cited[is_used]].ravel()
    shape = count * len(lengths), clusters.max() + 1
    # With 32-bit indices, the products take a quarter less memory.
    lists = sparse.csr_array((np.ones(count * len(rows)), np.array(cells, np.int32)), shape)
    weighted = sparse.diags_array(np.repeat(1 / (lengths * (lengths - 1.0)), count)) @ lists
    return (lists.T @ weighted - sparse.diags_array(weighted.sum(axis=0))).tocsr()


def _most_mixed(together: list[sparse.csr_array]) -> Ints | None:
    """Return new numbers after some clusters have joined a larger one, or None if none does."""
    within = np.sqrt(np.array([pairs.diagonal() for pairs in together]).clip(0))
    rank = np.argsort(np.argsort(within.sum(axis=0), kind="stable")).astype(np.int32)
    pairs = sum(together[1:], together[0]).tocoo()
    kept = np.flatnonzero(rank[pairs.row] < rank[pairs.col])
    smaller, larger = pairs.row[kept], pairs.col[kept]
    mixing = pairs.data[kept] / (sum(own[smaller] * own[larger] for own in within) + MIXING_PRIOR)
    joins = np.flatnonzero(mixing > LEAST_MIXING)
    if not len(joins):
        return None
    joins = joins[np.lexsort((larger[joins], -mixing[joins]))]
    movers, best = np.unique(smaller[joins], return_index=True)
    own = np.arange(len(rank))
    target = own.copy()
    target[movers] = larger[joins[best]]
    # A cluster waits if its target is moving too, as it may mix less with the two together.
    return _renumbered(np.where(target[target] == target, target, own))
