"""`graphmp areas` on real and on made-up literatures. Run: python -m benchmarks.areas"""

import logging
import re
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import groupby

import numpy as np

import pipeline
from benchmarks import datasets
from benchmarks.literature import generate, in_memory
from benchmarks.tables import run_sections, table
from graphmp.emerging.areas import find_areas
from graphmp.settings import AreaSettings

TERMS = range(1961, 1982)
DEEP_LEARNING = re.compile("deep |neural|machine learning|classif")
QUIET_YEARS, PLANTED_YEARS = 200, 48
FAST_AGEING = {"half_life": 1.2, "stars": 1.6, "growth": 1.1}
KINDS = {
    "400 papers a year in 60 topics": {},
    "fast ageing, great stars, 10% growth": FAST_AGEING,
    "the same, with 8 topics": FAST_AGEING | {"topics": 8},
    "8 references, 40% of them off topic": {"references": 8, "own": 0.6},
    "30 topics, 8% reviews": {"topics": 30, "reviews": 0.08},
    "the first, a quarter into its last year": {"done": 0.25},
}


def paths(dataset):
    return [datasets.folder() / dataset / f"{name}.parquet" for name in ("citations", "papers")]


def _members(run):
    """Each slice's findings, as lists of ids."""
    found = {}
    for (name, _), rows in groupby(run.members.to_pylist(), lambda r: (r["slice"], r["rank"])):
        found.setdefault(name, []).append([row["node"] for row in rows])
    return found


def areas_of(dataset, slices):
    with tempfile.TemporaryDirectory() as out:
        return _members(pipeline.areas(*paths(dataset), out, slice=slices, replicates=0))


def _bursts_and_detections(terms):
    """The ten papers of each term that score highest alone, and what `detect` finds there."""
    with tempfile.TemporaryDirectory() as out:
        given = dict(zip(("citations", "papers"), paths("scotus"), strict=True))
        tables = pipeline.citations(**given, out=out)
        options = {"slice": terms, "statistic": "ebp"}
        options |= {"edges": tables.edges, "nodes": tables.nodes}
        bursts = _members(pipeline.run(out=f"{out}/bursts", k=1, top=10, **options))
        return bursts, _members(pipeline.run(out=f"{out}/sets", k=30, top=5, **options))


def scotus_figures(terms):
    """Purity, mean size and share of bursts held: of `areas`, and of `detect`."""
    truth = datasets.columns("scotus", "truth")
    topic = dict(zip(truth["paper"], truth["topic"], strict=True))
    bursts, detections = _bursts_and_detections(terms)

    def purity(members):
        counts = np.array(list(Counter(topic[paper] for paper in members).values()))
        return (counts * (counts - 1)).sum() / (len(members) * (len(members) - 1))

    def figures(found):
        every = [members for term in terms for members in found[term]]
        held = [any(paper in area for area in found[t]) for t in terms for (paper,) in bursts[t]]
        purities = [purity(members) for members in every if len(members) > 1]
        return np.mean(purities), np.mean(list(map(len, every))), np.mean(held)

    return figures(areas_of("scotus", terms)), figures(detections)


def scotus():
    """US Supreme Court cases: five findings a term"""
    rows = []
    for name, terms in (("1961 to 1981", TERMS), ("every third from 1962", TERMS[1::3])):
        for method, (purity, size, held) in zip(
            ("`areas`", "`detect`"), scotus_figures(terms), strict=True
        ):
            rows.append([name, method, f"{purity:.2f}", f"{size:.1f}", f"{held:.0%}"])
    table(["terms", "command", "purity", "mean size", "bursts held"], rows)


def deep_learning_shares():
    """For 2018 and 2019, the greatest share of an area's papers that are on deep learning."""
    papers = datasets.columns("ieee-vis", "papers")
    texts = zip(papers["paper"], papers["label"], papers["keywords"], strict=True)
    on_topic = {paper for paper, *words in texts if DEEP_LEARNING.search(f"{words}".lower())}
    found = areas_of("ieee-vis", [2018, 2019])
    return [max(len(on_topic & set(a)) / len(a) for a in areas) for areas in found.values()]


def vis():
    """IEEE VIS: the share of the deep-learning area that is on topic"""
    table([2018, 2019], [[f"{share:.2f}" for share in deep_learning_shares()]])


def outcome(seed, kind):
    """Whether an area is significant. With a gain, it must be 80% the topic that gains."""
    literature = generate(seed, **kind)
    areas = [area.finding for area in find_areas(in_memory(literature), AreaSettings()).areas]
    if kind.get("gain"):
        areas = [area for area in areas if np.mean(literature.topic[area.nodes] == 0) >= 0.8]
    return bool(areas), any(area.p_value <= 0.05 for area in areas)


def p_values():
    """Made-up literatures: 200 in which nothing emerges, and 48 in which a topic gains 25 papers"""
    rows = []
    with ProcessPoolExecutor(2) as pool:
        for name, kind in KINDS.items():
            # Seeds from 1000 on played no part in the design of the test.
            quiet = pool.map(partial(outcome, kind=kind), range(1000, 1000 + QUIET_YEARS))
            gaining = partial(outcome, kind=kind | {"gain": 25})
            planted = np.mean(list(pool.map(gaining, range(2000, 2000 + PLANTED_YEARS))), axis=0)
            shares = np.mean([alarm for _, alarm in quiet]), *planted
            rows.append([name, *(f"{share:.1%}" for share in shares)])
    table(["literature", "false alarms", "topic found", "and p ≤ 0.05"], rows)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    run_sections(scotus, vis, p_values)
