"""Do the areas hold still? Run: python -m benchmarks.steadiness"""

import logging
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise, product
from unittest.mock import patch

import numpy as np
import pandas as pd

import graphmp
import pipeline
from benchmarks.areas import paths
from benchmarks.tables import run_sections, table

YEARS = {
    "acl": range(1996, 2011),
    "bci": range(2005, 2025),
    "ieee-vis": range(2005, 2022),
    "scientometrics": range(2004, 2021),
    "scotus": range(1955, 1981),
    "snap-hepph": range(1995, 2002),
}
CHANGES = "another seed", "2% fewer papers", "one more citation"
SHARDS = 12


def _with_members(result):
    members = result.to_pandas("members").groupby(["slice", "rank"])["node"].agg(set)
    return result.to_pandas().join(members, ["slice", "rank"], "inner")


def _in_memory(citations, papers, **options):
    with warnings.catch_warnings(action="ignore"):
        return _with_members(graphmp.areas(citations, papers, **options))


def _changed(name, change):
    citations, papers = map(pd.read_parquet, paths(name))
    if change == "2% fewer papers":
        papers = papers[np.random.default_rng(1).random(len(papers)) >= 0.02]
    if change == "one more citation":  # it is in the window of most years that are compared
        year = YEARS[name][len(YEARS[name]) // 3]
        ends = [papers["paper"][papers["year"] == y].iloc[0] for y in (year, year - 2)]
        citations = pd.concat([citations, pd.DataFrame([ends], columns=["citing", "cited"])])
    years = sorted(set(YEARS[name]) & set(papers["year"]))
    return _in_memory(citations, papers, slice=years, seed=int(change == "another seed"))


def _is_alike(one, other):
    """Whether two sets of members have a Dice coefficient of a half or more."""
    return 2 * len(one & other) / (len(one) + len(other)) >= 0.5


def _matched(one, other):
    """The areas of one run, each with the least p-value of an area like it in the other."""
    twins = (
        [o.p_value for o in other.itertuples() if o.slice == a.slice and _is_alike(a.node, o.node)]
        for a in one.itertuples()
    )
    return one.assign(twin=[min(own, default=np.nan) for own in twins])


def recurrence():
    """Six literatures: the areas that recur, and the significant ones that keep p ≤ 0.1"""
    keys = list(product(YEARS, (None, *CHANGES)))
    with ProcessPoolExecutor(2) as pool:
        runs = dict(zip(keys, pool.map(_changed, *zip(*keys, strict=True)), strict=True))
    every = pd.concat(
        _matched(runs[name, one], runs[name, other]).assign(change=change)
        for name, change in product(YEARS, CHANGES)
        for one, other in ((None, change), (change, None))
    )
    every["recurs"] = every["twin"].notna()
    rows = [
        [change, f"{own.recurs.mean():.1%}", f"{(own.twin[own.p_value <= 0.05] <= 0.1).mean():.1%}"]
        for change, own in every.groupby("change", sort=False)
    ]
    table(["change", "areas that recur", "significant areas that stay"], rows)
    fewer = every[every["change"] == "2% fewer papers"]
    bands = fewer.groupby(pd.cut(fewer["stability"], [0, 0.5, 0.9, 1], include_lowest=True))
    rows = [[band, len(own), f"{own.recurs.mean():.0%}"] for band, own in bands]
    table(["stability", "areas", "recur with 2% fewer papers"], rows)
    is_small = (every["topic_papers"] <= 5) | (every["size"] <= 2)
    print(f"Areas with under six new papers or three members: {is_small.mean():.1%}\n")


def _month(name, year, month):
    citations, papers = map(pd.read_parquet, paths(name))
    share = np.random.default_rng(0).random(len(papers)) * (papers["year"] == year)
    known = papers[(papers["year"] <= year) & (share < month / 12)]
    return _in_memory(citations, known, slice=year).iloc[0]


def months():
    """A year's papers arrive in twelve parts: how often the first area and its verdict change"""
    rows = []
    for name, year in product(("bci", "scientometrics"), (2019, 2020)):
        with ProcessPoolExecutor(2) as pool:
            first = list(pool.map(_month, [name] * 12, [year] * 12, range(1, 13)))
        other = [not _is_alike(a.node, b.node) for a, b in pairwise(first)]
        verdict = [(a.p_value <= 0.05) != (b.p_value <= 0.05) for a, b in pairwise(first)]
        rows.append([name, year, sum(other), sum(other[5:]), sum(verdict), sum(verdict[5:])])
        print(*(f"{area['name']} ({area.p_value:.2g})" for area in first), sep="; ", end="\n\n")
    table(
        ["literature", "year", "other members", "after June", "other verdict", "after June"], rows
    )


def _kept_in_shards(name, year):
    with tempfile.TemporaryDirectory() as out:
        whole = pipeline.areas(*paths(name), f"{out}/whole", slice=year)
        size = whole.record["slice_details"][0]["edges"] // SHARDS
        limits = {"USUAL_CITATIONS": size, "MOST_CITATIONS": 2 * size}
        with patch.multiple("pipeline.emerging.shards", **limits):
            cut = pipeline.areas(*paths(name), f"{out}/cut", slice=year)
    return _matched(_with_members(whole), _with_members(cut))


def shards():
    """The areas of three years of each literature that recur when it is cut into twelve shards"""
    rows = []
    for name, years in YEARS.items():
        areas = pd.concat(_kept_in_shards(name, year) for year in years[-1:-6:-2])
        kept = areas[areas["twin"].notna()]
        rows.append([name, f"{len(kept)} of {len(areas)}", (kept["rank"] == 1).sum()])
    table(["literature", "areas that recur", "first areas that recur, of 3"], rows)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    run_sections(recurrence, months, shards)
