"""`graphmp areas` as a job: its tables, its nights and its refusals."""

import re
from collections import Counter
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pipeline
from benchmarks import areas as benchmark
from benchmarks import datasets
from benchmarks.literature import as_tables, generate
from storage.files.remote import open_folder
from storage.output.lock import lock_folder
from storage.results import read_results
from tests.support.clusters import Cluster
from tests.support.inputs import graphmp, parquet
from tests.support.runs import checkpoints, select, shrink_tasks, snapshot, tables

MADE_UP = generate(0, years=6, yearly=100, topics=12, gain=40)
CITATIONS, PAPERS = as_tables(MADE_UP)
YEARS = list(range(2000, 2006))


def write(folder, citations=CITATIONS, papers=PAPERS, until=2005, **options):
    papers = select(papers, np.asarray(papers["year"]) <= until)
    citations = select(citations, np.isin(citations["citing"], papers["paper"]))
    paths = (
        parquet(folder / f"{n}.parquet", t, **options) for n, t in enumerate((citations, papers))
    )
    return *paths, folder / "out"


def ids_by_members(run):
    members = iter(run.members["node"].to_pylist())
    return {
        (row["slice"], frozenset(islice(members, row["size"]))): row["area"]
        for row in run.findings.to_pylist()
    }


def test_the_tables_the_terminal_and_the_report(tmp_path):
    citations, papers, out = write(tmp_path)
    said = graphmp("areas", "--citations", citations, "--papers", papers, "--out", out).stdout
    findings, members = tables(out)
    assert findings.column_names[-8:] == [
        "area",
        "name",
        "citers",
        "topic_papers",
        "topic_expected",
        "stability",
        "caution",
        "since",
    ]
    assert members.column_names[3:] == ["piece", "node", "parent", "observed", "expected", "label"]
    assert findings.to_pylist()[0].items() >= {("size", 0), ("area", None), ("name", None)}
    best = next(row for row in findings.to_pylist() if row["slice"] == 2005)
    assert (best["name"], best["p_value"]) == ("subject0", 0.01)
    own = [row for row in members.to_pylist() if (row["slice"], row["rank"]) == (2005, 1)]
    new = MADE_UP.cited[MADE_UP.year[MADE_UP.citing] == 2005]
    assert all(row["observed"] == np.count_nonzero(new == row["node"]) for row in own)
    leader = max(own, key=lambda row: row["observed"] - row["expected"])
    _, _, name, growth, figures, first, _, _, gap, *_ = said.splitlines()
    assert (name, gap) == (f"1. subject0 (area {best['area']}, stability 1.00)", "")
    assert f"{len(own)}, with {best['observed']:.0f} citations against" in figures
    assert f"{best['topic_papers']} new papers against {best['topic_expected']:.1f}" in growth
    assert ("p = 0.01" in growth, first.endswith(leader["label"])) == (True, True)
    page = (out / "report.html").read_bytes()
    graphmp("report", out)
    assert (out / "report.html").read_bytes() == page


def test_citers_and_first_periods_also_beside_kept_slices(tmp_path):
    paths = write(tmp_path)
    pipeline.areas(*paths, slice=YEARS[:4])
    run = pipeline.areas(*paths, slice=YEARS[4:])
    citers = pq.read_table(paths[2] / "citers.parquet")
    assert citers.column_names == ["slice", "rank", "paper", "label", "members_cited"]
    assert citers == run.citers == pipeline.areas(*paths[:2], tmp_path / "once").citers
    first = {}
    for row, (_, members) in zip(run.findings.to_pylist(), ids_by_members(run), strict=True):
        is_used = np.isin(MADE_UP.cited, list(members)) & (
            MADE_UP.year[MADE_UP.citing] == row["slice"]
        )
        cited = Counter(MADE_UP.citing[is_used].tolist())
        own = [
            c for c in citers.to_pylist() if (c["slice"], c["rank"]) == (row["slice"], row["rank"])
        ]
        assert [c["members_cited"] for c in own] == sorted(cited.values(), reverse=True)[:30]
        assert all(cited[c["paper"]] == c["members_cited"] for c in own)
        assert all(PAPERS["title"][c["paper"]] == c["label"] for c in own)
        if members:
            assert row["citers"] == len(cited)
            assert row["since"] == first.setdefault(row["area"], row["slice"])
    edges = parquet(tmp_path / "e.parquet", {"src": [1], "dst": [2]})
    pipeline.run(edges, parquet(tmp_path / "n.parquet", {"node": [1], "observed": [1]}), paths[2])
    assert not (paths[2] / "citers.parquet").exists()


def test_the_timeline_follows_each_area_through_every_period(tmp_path):
    run = pipeline.areas(*write(tmp_path), slice=2003, top=1)
    (facts,), timeline = run.record["slice_details"][0]["areas"], run.record["timeline"]
    own = [*run.members["node"].to_pylist(), *map(int, facts["followers"])]
    old = MADE_UP.cited[MADE_UP.year[MADE_UP.cited] <= 2003]
    years = MADE_UP.year[MADE_UP.citing[MADE_UP.year[MADE_UP.cited] <= 2003]]
    wanted = [pytest.approx(np.isin(old[years == y], own).mean(), rel=0.01) for y in YEARS[1:]]
    assert timeline == {"periods": list(map(str, YEARS)), "shares": {"1": [None, *wanted]}}


def test_a_corrected_title_renames_and_searches_nothing(tmp_path, monkeypatch):
    pipeline.areas(*write(tmp_path))
    titles = [title.replace("subject0 ", "origami ") for title in PAPERS["title"]]
    paths = write(tmp_path, papers=PAPERS | {"title": titles})
    clean = pipeline.areas(*paths[:2], tmp_path / "clean")
    monkeypatch.delattr("pipeline.emerging.plan.search_shard")
    run = pipeline.areas(*paths)
    assert (run.computed, len(checkpoints(paths[2]))) == ([], 6)
    assert (run.findings, run.members, run.citers) == (clean.findings, clean.members, clean.citers)
    assert "origami" in run.findings["name"].to_pylist()


def test_a_period_depends_on_twelve_periods_at_most(tmp_path):
    citations, papers = as_tables(generate(0, years=16, yearly=30, topics=3))
    options = {"replicates": 0, "top": 1}
    pipeline.areas(*write(tmp_path, citations, papers, 2015), **options)
    paths = write(tmp_path, select(citations, citations["citing"] != 40), papers, 2015)
    run, clean = (
        pipeline.areas(*paths, **options),
        pipeline.areas(*paths[:2], tmp_path / "c", **options),
    )
    assert (run.computed, run.members) == (list(range(2001, 2013)), clean.members)


def test_a_period_that_was_incomplete_keeps_its_flag_until_it_is_renewed(tmp_path):
    def night(until, day, last):
        dates = [f"{year}-{day if year == until else '12-30'}" for year in PAPERS["year"]]
        run = pipeline.areas(
            *write(tmp_path, CITATIONS, PAPERS | {"date": dates}, until), last=last
        )
        flags = [entry["slice"] for entry in run.record["slice_details"] if "incomplete" in entry]
        return run.computed + run.reused, flags, sum("raise --last" in w for w in run.warnings)

    assert night(2004, "06-15", 1) == ([2004], [2004], 0)
    assert night(2005, "01-15", 1) == ([2005], [2004, 2005], 1)
    assert night(2005, "01-15", 2)[1:] == ([2005], 0)


def test_an_unlisted_id_of_another_kind_changes_nothing(tmp_path):
    citations = {role: [f"pmid:{n}" for n in ids] for role, ids in CITATIONS.items()}
    papers = PAPERS | {"paper": [f"pmid:{n}" for n in PAPERS["paper"]]}
    options = {"replicates": 0, "last": 2}
    before = pipeline.areas(pa.table(citations), pa.table(papers), tmp_path / "one", **options)
    more = {
        "citing": [*citations["citing"], "pmid:550"],
        "cited": [*citations["cited"], "doi:10.1000/x"],
    }
    after = pipeline.areas(pa.table(more), pa.table(papers), tmp_path / "other", **options)
    assert (after.findings, after.members) == (before.findings, before.members)


def test_without_titles_or_replicates(tmp_path):
    untitled = {name: PAPERS[name] for name in ("paper", "year")}
    run = pipeline.areas(*write(tmp_path, papers=untitled), slice=2005, top=1, replicates=0)
    leader = max(run.members.to_pylist(), key=lambda row: row["observed"] - row["expected"])
    assert run.findings.select(["name", "p_value"]).to_pylist() == [
        {"name": str(leader["node"]), "p_value": None}
    ]


def test_row_order_files_tasks_and_workers_change_nothing(tmp_path, monkeypatch):
    clean = pipeline.areas(*write(tmp_path / "clean"), workers=1)
    monkeypatch.setattr("storage.formats.parquet.FRAGMENT_ROWS", 500)
    shrink_tasks(monkeypatch, 1000)
    rng = np.random.default_rng(0)
    shuffled = [
        select(t, rng.permutation(len(next(iter(t.values()))))) for t in (CITATIONS, PAPERS)
    ]
    paths = write(tmp_path, *shuffled, row_group_size=500)
    run = pipeline.areas(*paths, workers=3)
    assert (run.findings, run.members, run.record["slice_details"]) == (
        clean.findings,
        clean.members,
        clean.record["slice_details"],
    )


@pytest.mark.slow
def test_a_cluster_gives_the_same_tables(tmp_path):
    paths = write(tmp_path)
    embedded = pipeline.areas(*paths[:2], tmp_path / "embedded")
    with Cluster(tmp_path / "cluster") as cluster:
        cluster.add_workers(2)
        run = pipeline.areas(*paths, scheduler=cluster.address)
    assert (run.findings, run.members) == (embedded.findings, embedded.members)


def test_a_night_computes_what_is_new_and_gives_what_one_run_would(tmp_path):
    # Later papers have ids that sort first, and so shift the codes of the others.
    citations = {name: -ids for name, ids in CITATIONS.items()}
    papers = PAPERS | {"paper": -PAPERS["paper"]}
    pipeline.areas(*write(tmp_path, citations, papers, until=2003))
    assert pipeline.areas(*write(tmp_path, citations, papers, 2004), slice=2004).computed == [2004]
    paths = write(tmp_path, citations, papers)
    run = pipeline.areas(*paths)
    assert (run.computed, run.reused, len(checkpoints(paths[2]))) == ([2005], YEARS[:5], 6)
    once = pipeline.areas(*paths[:2], tmp_path / "once")
    assert (run.findings, run.members) == (once.findings, once.members)
    ids = [row["area"] for row in run.findings.to_pylist() if row["size"]]
    assert len(set(ids)) < len(ids)  # some areas go on


@pytest.mark.parametrize("change", ["citation", "k", "seed", "force"])
def test_a_change_is_computed_from_its_period_on(tmp_path, change):
    pipeline.areas(*write(tmp_path))
    citations, papers = CITATIONS, PAPERS
    if change == "citation":
        citations = select(CITATIONS, CITATIONS["citing"] != 450)
    options = {"k": {"k": 9}, "seed": {"seed": 1}, "force": {"force": True}}.get(change, {})
    run = pipeline.areas(*write(tmp_path, citations, papers), **options)
    assert run.computed == (YEARS if options else [2004, 2005])


def test_old_areas_keep_their_ids_whatever_comes_before_or_after(tmp_path):
    paths = write(tmp_path)
    before = ids_by_members(pipeline.areas(*paths, slice=[2003, 2004], top=2))
    run = pipeline.areas(*paths, top=5)
    after = ids_by_members(run)
    assert len(before) == 4
    assert before.items() <= after.items()
    pairs = [(name, area) for (name, _), area in after.items()]
    assert len(set(pairs)) == len(pairs)
    highest = max(filter(None, after.values()))
    pipeline.areas(*write(tmp_path, until=2001))
    again = pipeline.areas(*write(tmp_path)).findings["area"].drop_null().to_pylist()
    assert max(again) > highest  # an id is never given to another area


def test_every_topic_and_each_new_papers_topic_are_written(tmp_path):
    paths = write(tmp_path)
    pipeline.areas(*paths, slice=2004)
    run = pipeline.areas(*paths, slice=2005, top=2)
    topics, assigned = (
        pd.read_parquet(paths[2] / f"{n}.parquet") for n in ("topics", "assignments")
    )
    assert list(topics) == ["slice", "topic", "name", "papers", "expected", "area"]
    assert list(assigned) == ["slice", "paper", "topic"]
    assert assigned["paper"].is_unique
    assert (MADE_UP.year[assigned["paper"]] == assigned["slice"]).all()
    sizes = topics.query("papers > 0").set_index(["slice", "topic"])["papers"]
    assert assigned.groupby(["slice", "topic"]).size().to_dict() == sizes.to_dict()
    figures = run.to_pandas()[["slice", "area", "name", "topic_papers", "topic_expected"]]
    areas = topics.dropna(subset="area")[["slice", "area", "name", "papers", "expected"]]
    assert areas.to_numpy().tolist() == figures.to_numpy().tolist()
    newest = topics.query("slice == 2005")
    assert sorted(newest["name"]) == sorted(f"subject{topic}" for topic in range(12))
    assert (newest["papers"] < newest["expected"]).any()
    named = assigned.query("slice == 2005").merge(newest)
    assert np.mean(named["name"] == [f"subject{t}" for t in MADE_UP.topic[named["paper"]]]) > 0.95


def test_an_area_that_drops_out_for_a_night_comes_back_with_its_id(tmp_path):
    paths = write(tmp_path)
    before = ids_by_members(pipeline.areas(*paths, last=1, top=3))
    for seed in (1, 2):
        assert len(pipeline.areas(*paths, last=1, top=1, seed=seed).findings) == 1
    assert ids_by_members(pipeline.areas(*paths, last=1, top=3)) == before


def test_a_special_issue_gets_a_caution_in_the_table_the_terminal_and_the_report(tmp_path):
    venues = [f"Journal {paper % 9}" for paper in range(600)] + ["Annals <of> Folding"] * 40
    citations, papers, out = write(tmp_path, papers=PAPERS | {"venue": venues})
    said = graphmp("areas", "--citations", citations, "--papers", papers, "--out", out, "--last", 1)
    first, *others = tables(out)[0]["caution"].to_pylist()
    assert ("one venue, Annals <of> Folding" in first, any(others)) == (True, False)
    assert f"Caution: {first}" in said.stdout
    assert "one venue, Annals \\u003cof\\u003e Folding" in (out / "report.html").read_text()


def test_refusals_change_nothing(tmp_path):
    paths = write(tmp_path)
    pipeline.areas(*paths, slice=2005)
    before = snapshot(paths[2])
    for options, cause in [
        ({"k": 1001}, "k must be at most 1000"),
        ({"top": 0}, "top must be"),
        ({"g": 2}, "unknown option 'g'"),
        ({"arxiv_ids": True}, "--papers or --arxiv-ids"),
        ({"last": 0}, "last must be"),
        ({"last": 1, "slice": 2005}, "exclude each other"),
        ({"slice": 1999}, "does not exist"),
        ({"memory_limit": "100MB"}, r"640 papers .* need a worker with \d+ MB"),
    ]:
        with pytest.raises(pipeline.InputError, match=cause):
            pipeline.areas(*paths, **options)
    with (
        lock_folder(open_folder(paths[2])),
        pytest.raises(pipeline.InputError, match="another run"),
    ):
        pipeline.areas(*paths)
    edges = parquet(tmp_path / "e.parquet", {"src": [1], "dst": [2]})
    nodes = parquet(tmp_path / "n.parquet", {"slice": [2005], "node": [1], "observed": [1]})
    with pytest.raises(pipeline.InputError, match="from `graphmp areas`"):
        pipeline.run(edges, nodes, paths[2], slice=2005)
    assert snapshot(paths[2]) == before


def test_a_missing_table_of_citers_is_written_again_and_costs_no_id(tmp_path):
    paths = write(tmp_path)
    pipeline.areas(*paths, slice=2004)
    before = pipeline.areas(*paths)
    (paths[2] / "citers.parquet").unlink()
    graphmp("report", paths[2])
    after = pipeline.areas(*paths)
    assert (after.findings, after.citers) == (before.findings, before.citers)


def test_damaged_results_are_replaced_with_a_warning(tmp_path):
    paths = write(tmp_path)
    pipeline.areas(*paths)
    (paths[2] / "members.parquet").write_text("")
    assert "numbered afresh" in pipeline.areas(*paths).warnings[-1]
    assert len(read_results(paths[2]).members)


@pytest.mark.usefixtures("data")
def test_areas_of_real_literatures_are_one_topic_each():
    (purity, size, _), (plain_purity, *_) = benchmark.scotus_figures(benchmark.TERMS)
    assert (purity >= 0.65, size >= 12) == (True, True)
    assert purity > 2 * plain_purity
    assert max(deep_learning_shares()) >= 0.7
    assert any(9905221 in area for area in benchmark.areas_of("snap-hepph", 1999)[1999])


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(
    ("dataset", "year", "name"),
    [
        ("acl", 2010, "Mechanical Turk"),
        ("bci", 2019, "convolutional"),
        ("bci", 2020, "convolutional"),
        ("ieee-vis", 2018, "neural"),
    ],
)
def test_known_breakthroughs_are_named_and_significant(tmp_path, dataset, year, name):
    findings = pipeline.areas(*benchmark.paths(dataset), tmp_path, slice=year).findings.to_pylist()
    assert any(name in row["name"] and row["p_value"] <= 0.05 for row in findings)


def deep_learning_shares():
    """For 2018 and 2019, the greatest share of an area's papers that are on deep learning."""
    papers = datasets.columns("ieee-vis", "papers")
    texts = zip(papers["paper"], papers["label"], papers["keywords"], strict=True)
    subject = re.compile("deep |neural|machine learning|classif")
    on_topic = {paper for paper, *words in texts if subject.search(f"{words}".lower())}
    found = benchmark.areas_of("ieee-vis", [2018, 2019])
    return [max(len(on_topic & set(a)) / len(a) for a in areas) for areas in found.values()]
