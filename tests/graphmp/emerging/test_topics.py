"""The division into topics, the figures of their growth, and their map."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from benchmarks.literature import generate, in_memory
from graphmp.emerging import Literature, clustering
from graphmp.emerging.clustering import citation_graph, clusterings, join_mixed, louvain
from graphmp.emerging.consensus import AGREEMENT, consensus, labels_of
from graphmp.emerging.growth import Shares
from graphmp.emerging.overview import positions


def purity(labels, truth):
    return sum(np.bincount(truth[labels == label]).max() for label in set(labels)) / len(truth)


@pytest.mark.parametrize("resolution", [1, 4])
def test_the_clusters_have_as_much_modularity_as_networkx_finds(resolution):
    given = in_memory(generate(0, years=5, yearly=100, topics=12, own=0.6))
    citing, cited = given.citations()
    graph = nx.MultiGraph()
    graph.add_nodes_from(range(len(given)))
    graph.add_weighted_edges_from(zip(citing, cited, 1 / given.references[citing], strict=True))
    labels = louvain(citation_graph(given), resolution, np.random.default_rng(0))
    ours = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
    theirs = nx.community.louvain_communities(graph, resolution=resolution, seed=0)
    own, other = (nx.community.modularity(graph, c, resolution=resolution) for c in (ours, theirs))
    assert own >= 0.99 * other


@pytest.mark.parametrize("topics", [8, 60])
def test_every_scale_keeps_true_topics_apart_and_does_not_split_them_by_age(topics):
    made_up = generate(0, topics=topics, half_life=1.2)
    new = np.unique(made_up.citing[made_up.year[made_up.citing] >= 2009])
    for labels in labels_of(clusterings(in_memory(made_up), 0)[new]).T[:3]:
        assert purity(labels, made_up.topic[new]) > 0.85
        assert purity(made_up.topic[new], labels) > 0.85


@pytest.mark.parametrize("seed", range(3))
def test_a_consensus_topic_is_what_its_most_similar_clusters_agree_on(seed):
    given = in_memory(generate(seed, years=5, yearly=60, topics=6, references=3))
    clusters = clusterings(given, seed)
    weights, dense = given.observed(given.now), clusters.toarray() > 0
    starts = np.flatnonzero(weights @ dense >= 3)[:20]
    topics, columns = consensus(clusters, starts, weights), labels_of(clusters).T
    assert 0 < len(topics.clusters) < len(starts)
    for number, chosen in enumerate(topics.clusters):
        is_in = dense[:, chosen].mean(axis=1) >= AGREEMENT
        assert topics.papers(number).tolist() == np.flatnonzero(is_in).tolist()
        dice = 2 * (weights * is_in) @ dense / (weights @ is_in + weights @ dense)
        assert dice[chosen] == pytest.approx([dice[own].max() for own in columns])
        assert topics.similarity[number] == pytest.approx(dice[chosen])


@pytest.mark.parametrize("votes", [1, 5_000])
def test_the_size_of_the_batches_does_not_change_the_consensus(votes, monkeypatch):
    given = in_memory(generate(0, years=5, yearly=60, topics=6, references=3))
    clusters, weights = clusterings(given, 0), given.observed(given.now)
    starts = np.flatnonzero(weights @ clusters)[:60]
    at_once = consensus(clusters, starts, weights)
    monkeypatch.setattr("graphmp.emerging.consensus.BATCH_VOTES", votes)
    batched = consensus(clusters, starts, weights)
    assert len(at_once.clusters) > 5
    assert batched.clusters.tolist() == at_once.clusters.tolist()
    assert batched.similarity.tolist() == at_once.similarity.tolist()


def test_a_shard_is_clustered_as_often_as_a_literature_with_as_many_citations(monkeypatch):
    whole = in_memory(generate(0, years=5, yearly=60))
    monkeypatch.setattr(clustering, "CLUSTERED_CITATIONS", 2 * len(whole.citations()[0]))
    # The shard has every citation, but most are made by the papers of other shards.
    shard = replace(whole, surroundings=whole.whole._replace(is_own=whole.published < 3))
    counts = [labels_of(clusterings(each, 0)).shape[1] for each in (whole, shard)]
    assert counts == [2 * len(clustering.SCALES)] * 2


def test_the_old_and_the_new_half_of_a_topic_are_joined():
    made_up = generate(0, topics=4, years=8)
    halves = (2 * made_up.topic + (made_up.year >= 2005)).astype(np.int32)
    joined = join_mixed(in_memory(made_up), halves[:, None])[:, 0]
    assert (purity(joined, made_up.topic), joined.max() + 1) == (1, 4)


def test_the_evidence_of_growth_is_the_g_statistic_of_a_rise():
    shares = Shares(np.array([50.0, 30, 10]), np.array([160.0, 40, 100]), np.array([100, 300]))
    statistic = stats.power_divergence([30, 40], [17.5, 52.5], lambda_="log-likelihood").statistic
    assert shares.evidence() == pytest.approx([0, statistic, 0])
    assert shares.expected() == pytest.approx(np.array([160, 40, 100]) / 3)


def test_the_numbers_of_the_papers_do_not_matter_beside_their_keys():
    given, random = in_memory(generate(0, years=4, yearly=50)), np.random.default_rng(0)
    keys, order = random.random(len(given)), random.permutation(len(given))
    moved = [tuple(np.argsort(order)[end][::-1] for end in layer) for layer in given.layers]
    one, papers = Literature.linked(given.published, given.layers, keys)
    other, moved_papers = Literature.linked(given.published[order], moved, keys[order])
    assert np.array_equal(one.citations(), other.citations())
    assert np.array_equal(papers, order[moved_papers])


def test_topics_that_cite_each_other_lie_closer_than_others():
    field = np.repeat([0, 1, 2, 3], [6, 6, 6, 1])
    strength = np.where(field[:, None] == field, 0.2, 0.002) * (1 - np.eye(19))
    strength[-1] = strength[:, -1] = 0
    points = positions(strength)
    distance = np.linalg.norm(points[:, None] - points, axis=2) + 9 * np.eye(19)
    assert np.array_equal(field[distance.argmin(axis=1)][:18], field[:18])
    assert (points.min(), points.max()) == (0, 1)
