"""A literature that is cut into shards. They are made small here, so that there are many."""

from collections import Counter

import dask
import numpy as np
import pytest
from dask.core import get_deps
from scipy import sparse

import pipeline
from benchmarks.literature import as_tables, generate
from graphmp.emerging import pack_labels, plurality
from pipeline.emerging import shards, tasks
from pipeline.runtime.embedded import Embedded
from tests.graphmp.oracles import score
from tests.support.inputs import parquet
from tests.support.runs import select, shrink_tasks

MADE_UP = generate(0, years=10, yearly=600, topics=40, gain=50)
CITATIONS, PAPERS = as_tables(MADE_UP)


@pytest.fixture(autouse=True)
def searched(monkeypatch):
    """The literature and the codes of each shard that is searched. Codes are ids here."""
    monkeypatch.setattr(shards, "USUAL_CITATIONS", 8000)
    monkeypatch.setattr(shards, "MOST_CITATIONS", 12_000)
    loaded, load = [], tasks._load
    monkeypatch.setattr(tasks, "_load", lambda *given: (loaded.append(own := load(*given)), own)[1])
    return loaded


def run(folder, citations=CITATIONS, papers=PAPERS, **options):
    paths = (
        parquet(folder / f"{n}.parquet", t, row_group_size=5000)
        for n, t in enumerate((citations, papers))
    )
    return pipeline.areas(*paths, folder / "out", slice=2009, **options)


def test_shards_are_bounded_hold_each_citation_once_and_keep_topics_whole(tmp_path, searched):
    run(tmp_path)
    sizes = [len(literature.citations()[0]) for literature, _ in searched]
    assert (sum(sizes), max(sizes) <= 12_000) == (len(MADE_UP.citing), True)
    part = np.full(len(MADE_UP.year), -1)
    for number, (literature, codes) in enumerate(searched):
        part[codes[literature.whole.is_own]] = number
    recent = [part[(MADE_UP.topic == topic) & (MADE_UP.year >= 2004)] for topic in range(40)]
    assert np.mean([Counter(own).most_common(1)[0][1] / len(own) for own in recent]) > 0.9


def test_the_planted_topic_is_first_and_figures_count_citations_from_every_part(tmp_path):
    found = run(tmp_path)
    first, *others = findings = found.findings.to_pylist()
    assert (first["name"], first["p_value"], len(others)) == ("subject0", 0.01, 4)
    assert min(row["p_value"] for row in others) > 0.05
    new = MADE_UP.year[MADE_UP.citing] == 2009
    assert first["topic_papers"] == pytest.approx(
        np.sum(MADE_UP.topic[MADE_UP.year == 2009] == 0), abs=3
    )
    for row in findings:
        own = [member for member in found.members.to_pylist() if member["rank"] == row["rank"]]
        nodes, observed, expected = (
            np.array([m[n] for m in own]) for n in ("node", "observed", "expected")
        )
        assert observed.tolist() == np.bincount(MADE_UP.cited[new])[nodes].tolist()
        assert row["citers"] == len(set(MADE_UP.citing[new & np.isin(MADE_UP.cited, nodes)]))
        assert row["score"] == pytest.approx(score("ebp", observed, expected, range(len(own))))
    assert not (tmp_path / "out" / "_work").exists()


def test_row_order_partitions_workers_and_unlinked_ids_change_nothing(tmp_path, monkeypatch):
    clean = run(tmp_path / "clean", workers=1)
    monkeypatch.setattr("storage.formats.parquet.FRAGMENT_ROWS", 5000)
    shrink_tasks(monkeypatch, 20_000)
    order = np.random.default_rng(0).permutation(len(MADE_UP.citing))
    more = {"paper": [-1], "year": [2009], "title": ["It shifts every code"]}
    papers = {name: [*column, *more[name]] for name, column in PAPERS.items()}
    other = run(tmp_path, select(CITATIONS, order), papers, workers=3)
    assert other.tables | {"changes": 0} == clean.tables | {"changes": 0}


def test_no_two_tasks_wait_for_the_same_one(tmp_path, monkeypatch):
    """A Dask cluster would send them all to the worker that holds its result."""
    dependents, run_tasks = Counter(), Embedded._run

    def counted(executor, submitted, receive):
        for needed in get_deps(dict(dask.delayed(list)(submitted).dask))[0].values():
            dependents.update(needed)
        run_tasks(executor, submitted, receive)

    monkeypatch.setattr(Embedded, "_run", counted)
    run(tmp_path)
    assert any(key.startswith("follow_references") for key in dependents)
    assert max(dependents.values()) == 1


def test_a_paper_with_more_citations_than_a_shard_holds_ends_the_cutting(tmp_path, monkeypatch):
    monkeypatch.setattr(shards, "USUAL_CITATIONS", 20)
    monkeypatch.setattr(shards, "MOST_CITATIONS", 30)
    papers = {"paper": range(60), "year": [2008] * 10 + [2009] * 50}
    found = run(tmp_path, {"citing": range(10, 60), "cited": [0] * 50}, papers)
    assert found.members["node"].to_pylist() == [0]


@pytest.mark.parametrize("seed", range(3))
def test_a_paper_takes_the_label_that_most_exceeds_its_share(seed):
    random = np.random.default_rng(seed)
    voters, votes, weights = (random.integers(1, top, size=300) for top in (40, 6, 9))
    shares, keys = random.dirichlet(np.ones(6)), random.integers(2**63, size=41).astype(np.uint64)
    papers, labels = plurality(voters, votes, weights, shares, keys)
    assert papers.tolist() == sorted(set(voters))
    for paper, label in zip(papers, labels, strict=True):
        tally = np.bincount(votes[voters == paper], weights[voters == paper], 6)
        gains = np.where(tally > 0, tally - tally.sum() * shares, -np.inf)
        assert gains[label] >= gains.max() - 0.5


def test_labels_that_cite_each_other_share_a_shard_and_the_shards_are_even():
    random = np.random.default_rng(0)
    topic = random.permutation(np.repeat(np.arange(12), 10))
    links = random.poisson(np.where(topic[:, None] == topic, 5.0, 0.05)).astype(float)
    shard = pack_labels(sparse.csr_array(links), np.ones(120), 4)
    assert len(set(zip(topic, shard, strict=True))) == 12
    assert np.bincount(shard).tolist() == [30] * 4
