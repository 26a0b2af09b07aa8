"""`graphmp areas` on real and on made-up literatures. Run: python -m benchmarks.areas"""

import logging
import tempfile
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import groupby, product

import numpy as np

import graphmp
import pipeline
from benchmarks import datasets
from benchmarks.literature import generate, with_texts
from benchmarks.tables import run_sections, table

TERMS = range(1961, 1982)
QUIET_YEARS, PLANTED_YEARS = 200, 48
FAST_AGEING = {"half_life": 1.2, "stars": 1.6, "growth": 1.1}
TEXTS = "no titles", "titles", "fuller texts"


def paths(dataset):
    return [datasets.path(f"{dataset}/{name}.parquet") for name in ("citations", "papers")]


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
    rows = [
        [method, f"{purity:.2f}", f"{size:.1f}", f"{held:.0%}"]
        for method, (purity, size, held) in zip(
            ("`areas`", "`detect`"), scotus_figures(TERMS), strict=True
        )
    ]
    table(["command", "purity", "mean size", "bursts held"], rows)


def outcome(seed, kind, texts="no titles"):
    """Whether the newest year has an area, and a significant one.

    With a gain, most of its members must be of the topic that gains.
    """
    literature = generate(seed, **kind)
    with warnings.catch_warnings(action="ignore"):
        found = graphmp.areas(*with_texts(literature, seed, texts), last=1)
    (areas,) = _members(found).values() or [[]]
    own = [
        p_value
        for members, p_value in zip(areas, found.findings["p_value"].to_pylist(), strict=False)
        if not kind.get("gain") or np.mean(literature.topic[members] == 0) > 0.5
    ]
    return bool(own), min(own, default=1) <= 0.05


def _rates(pool, kind, texts, gain):
    """False alarms, and how often a planted topic is found and is significant."""
    quiet = pool.map(partial(outcome, kind=kind, texts=texts), range(1000, 1000 + QUIET_YEARS))
    gaining = partial(outcome, kind=kind | {"gain": gain}, texts=texts)
    planted = np.mean(list(pool.map(gaining, range(2000, 2000 + PLANTED_YEARS))), axis=0)
    return [f"{share:.1%}" for share in (np.mean([alarm for _, alarm in quiet]), *planted)]


def p_values():
    """Fast ageing and great stars: 200 quiet years, and 48 in which a topic gains 30 among 400"""
    rows = []
    with ProcessPoolExecutor(2) as pool:
        for references, texts in product((2, 4, 12), TEXTS):
            kind = FAST_AGEING | {"references": references, "growth": 1.0}
            rows.append([references, texts, *_rates(pool, kind, texts, 30)])
    table(["references", "texts", "false alarms", "topic found", "and p ≤ 0.05"], rows)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    run_sections(scotus, p_values)
