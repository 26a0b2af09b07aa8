"""Did the areas turn out to be subjects that grew? Run: python -m benchmarks.forecasts

Each year's five areas are judged by the whole literature, later years included. So is the usual
method of bibliometrics: Leiden clusters of the citations so far, ranked by their growth.
"""

import logging
import random
import re
import tempfile
from collections import Counter, defaultdict
from itertools import groupby, pairwise

import igraph
import numpy as np
import pyarrow.parquet as pq
from scipy import stats

import pipeline
from benchmarks.areas import paths
from benchmarks.tables import run_sections, table

# The years that have a past and a future, and a resolution for topics of some hundred papers.
LITERATURES = {
    "acl": (1996, 2010, 4),
    "bci": (2005, 2024, 3),
    "ieee-vis": (2005, 2021, 2.5),
    "scotus": (1955, 1980, 3),
    "snap-hepph": (1995, 2001, 5),
}
PLACES, SHOWN_PAPERS, SEEDS = 5, 20, range(3)
GROWS, TAKES_OFF = (4, 1.5), (10, 2)  # the least G statistic, and the least ratio of shares
RAREST_PHRASE, FEWEST_USES = 12, 3  # titles in the literature, and in an area
MEASURES = {
    "topic take-offs": "take-offs of topics that are found",
    "topic places": "places that hold a growing topic",
    "phrase take-offs": "take-offs of phrases that are found",
    "phrase places": "places that hold a growing phrase",
    "ids": "topics found two years running that keep their id",
}
_SMALL_WORD = re.compile(r"\b(?:an?|and|a[st]|based|by|for|from|in|of|on|or|the|to|using|with)\b")


class Record:
    """A whole literature, as it is known afterwards."""

    def __init__(self, name):
        citations, papers = (pq.read_table(path).to_pylist() for path in paths(name))
        first, last, self.resolution = LITERATURES[name]
        self.years = range(first, last + 1)
        self.year = {row["paper"]: row["year"] for row in papers if row["year"]}
        self.phrases = {row["paper"]: phrases_of(row.get("label") or "") for row in papers}
        uses = Counter(phrase for own in self.phrases.values() for phrase in own)
        for paper, own in self.phrases.items():
            self.phrases[paper] = [phrase for phrase in own if uses[phrase] >= RAREST_PHRASE]
        self.references, self.of_year = defaultdict(list), defaultdict(list)
        for citing, cited in sorted({(row["citing"], row["cited"]) for row in citations}):
            if citing != cited and self.year.get(citing, 0) >= self.year.get(cited, np.inf):
                self.references[citing].append(cited)
        for paper, year in self.year.items():
            self.of_year[year].append(paper)

    def leiden(self, until, seed):
        """Each paper's cluster, in a list. A reference list weighs 1."""
        random.seed(seed)
        graph = igraph.Graph.TupleList(
            (
                (citing, cited, 1 / len(own))
                for citing, own in self.references.items()
                if self.year[citing] <= until
                for cited in own
            ),
            weights=True,
        )
        clusters = graph.community_leiden("modularity", "weight", self.resolution, n_iterations=3)
        return {paper: [c] for paper, c in zip(graph.vs["name"], clusters.membership, strict=True)}

    def rises(self, subjects, years, citing_only):
        """The G statistic and the ratio of each subject that rose, against three years before."""
        counts, totals = [], []
        for span in (years, range(years[0] - 3, years[0])):
            papers = [paper for year in span for paper in self.of_year[year]]
            papers = [paper for paper in papers if paper in self.references or not citing_only]
            counts.append(Counter(s for paper in papers for s in subjects.get(paper, ())))
            totals.append(len(papers))
        names = list(counts[0])
        seen = np.array([[some[name] for name in names] for some in counts], float)
        even = np.outer(totals, seen.sum(axis=0)) / sum(totals)
        statistic = stats.power_divergence(seen, even, lambda_="log-likelihood").statistic
        ratio = (seen[0] + 1) / (seen[1] + 1) * totals[1] / totals[0]
        return {
            n: (g, r)
            for n, g, r, up in zip(names, statistic, ratio, seen[0] > even[0], strict=True)
            if up
        }

    def citations_in(self, year):
        return ((paper, self.references.get(paper, ())) for paper in self.of_year[year])


def phrases_of(title):
    stretches = (re.findall(r"\w+", part) for part in _SMALL_WORD.split(title.lower()))
    return sorted(
        {(a.rstrip("s"), b.rstrip("s")) for words in stretches for a, b in pairwise(words)}
    )


def usual_method(record, seed):
    """By year, the most cited papers of the five clusters that rose most."""
    found = {}
    for year in record.years:
        clusters = record.leiden(year, seed)
        rises = record.rises(clusters, [year], citing_only=True)
        cited = Counter(paper for _, own in record.citations_in(year) for paper in own)
        ranked = [paper for paper, _ in cited.most_common()]
        best = sorted(rises, key=rises.get, reverse=True)[:PLACES]
        tops = ([paper for paper in ranked if clusters[paper] == [c]] for c in best)
        found[year] = [(None, papers[:SHOWN_PAPERS]) for papers in tops if papers]
    return found


def our_method(name, record, seed):
    """By year, the id and the members of each area."""
    with tempfile.TemporaryDirectory() as out:
        run = pipeline.areas(*paths(name), out, slice=record.years, replicates=0, seed=seed)
    ids = {(row["slice"], row["rank"]): row["area"] for row in run.findings.to_pylist()}
    found = {year: [] for year in record.years}
    for key, rows in groupby(run.members.to_pylist(), lambda row: (row["slice"], row["rank"])):
        found[key[0]].append((ids[key], [row["node"] for row in rows]))
    return found


def marks(record, subjects, said, slack, citing_only):
    """Whether each take-off was named within `slack` years, and whether each place was right."""
    rises = {year: record.rises(subjects, [year, year + 1], citing_only) for year in record.years}

    def passing(year, bar):
        return {s for s, figures in rises.get(year, {}).items() if np.all(np.array(figures) >= bar)}

    soaring = defaultdict(set, {year: passing(year, TAKES_OFF) for year in record.years})
    take_offs, places = [], []
    for year in record.years:
        for subject in soaring[year] - soaring[year - 1]:
            end = next(y for y in range(year, record.years.stop + 1) if subject not in soaring[y])
            near = (own for y in range(year - slack, end + slack) for own in said.get(y, ()))
            take_offs.append(any(subject in own for own in near))
        growing = passing(year, GROWS)
        right = {min(growing & own) for own in said[year] if growing & own}
        places += [place < len(right) for place in range(PLACES)]
    return take_offs, places


def judge(record, found, topics):
    """For each measure, a list with a hit or a miss for each chance."""

    def topic_of(members):
        return {Counter(topics[paper][0] for paper in members).most_common(1)[0][0]}

    def phrases_in(members, year):
        hits = Counter(
            {p: len(set(members).intersection(own)) for p, own in record.citations_in(year)}
        )
        papers = sorted({*members, *(paper for paper, _ in (+hits).most_common(SHOWN_PAPERS))})
        uses = Counter(phrase for paper in papers for phrase in record.phrases[paper])
        return {phrase for phrase, count in uses.most_common(3) if count >= FEWEST_USES}

    said = {year: [topic_of(members) for _, members in areas] for year, areas in found.items()}
    lists = [*marks(record, topics, said, 0, citing_only=True), [], []]
    if any(record.phrases.values()):
        words = {y: [phrases_in(members, y) for _, members in areas] for y, areas in found.items()}
        lists[2:] = marks(record, record.phrases, words, 1, citing_only=False)
    ids = defaultdict(set)
    for year, areas in found.items():
        for (area, _), (topic,) in zip(areas, said[year], strict=True):
            ids[year, topic].add(area)
    lasting = [bool(own & ids[y - 1, t]) for (y, t), own in ids.items() if (y - 1, t) in ids]
    return dict(zip(MEASURES, [*lists, lasting], strict=True))


def hindsight():
    """Five literatures, pooled, with three seeds of each method"""
    ours, usual = defaultdict(list), defaultdict(list)
    for name in LITERATURES:
        record = Record(name)
        for seed in SEEDS:
            topics = record.leiden(np.inf, seed)
            methods = our_method(name, record, seed), usual_method(record, len(SEEDS) + seed)
            for hits, found in zip((ours, usual), methods, strict=True):
                for measure, own in judge(record, found, topics).items():
                    hits[measure] += own
    rows = []
    for measure, words in MEASURES.items():
        own, other = np.mean(ours[measure]), np.mean(usual[measure])
        beside = ["", ""] if measure == "ids" else [f"{other:.2f}", f"{own / other:.2f}"]
        rows.append([words, f"{own:.2f}", *beside, round(len(ours[measure]) / len(SEEDS))])
    table(["share of", "`areas`", "usual method", "ratio", "cases"], rows)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    run_sections(hindsight)
