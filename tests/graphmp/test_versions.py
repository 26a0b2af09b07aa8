"""Stored results are reused while these versions stand, so other findings need other versions.

If a test here fails after a change to the search or to areas, raise that version in
graphmp/settings.py, and put the new version and figures here. Never change the figures alone.
"""

import numpy as np
import pytest

import graphmp
from benchmarks.literature import generate
from graphmp.settings import AREAS_VERSION, SOLVER_VERSION
from tests.graphmp.search.test_loop import GRID, noise

# For each search: its options, and the finding's size, sum of nodes and number of steps.
FINDINGS = {
    6: [
        ({"k": 10}, (10, 11474, 4)),
        ({"k": 150, "statistic": "ebp"}, (150, 125431, 4)),
        ({"k": 400, "statistic": "ems"}, (400, 321926, 4)),
        ({"k": 90, "g": 3}, (90, 62322, 12)),
        ({"k": 90, "g": 30}, (90, 78131, 9)),
        ({"k": 60, "method": "paper"}, (60, 35235, 8)),
        ({"k": 60, "size": "calibrated", "null": "permutation"}, (3, 390, 4)),
        ({"k": 60, "within": 20}, (11, 12133, 1)),
    ]
}
# For each area of the last year: its size, its sum of papers and its p-value.
AREAS = {
    8: [(21, 38543, 0.01), (9, 15108, 0.833), (19, 21357, 1.0), (14, 23190, 1.0), (13, 20925, 1.0)]
}


@pytest.mark.parametrize("number", range(8))
def test_findings_change_only_with_the_solver_version(number):
    options, pinned = FINDINGS[SOLVER_VERSION][number]
    found = graphmp.detect(GRID, *noise(number), **options)
    assert (len(found.nodes), found.nodes.sum(), len(found.history)) == pinned


def test_areas_change_only_with_their_version():
    made_up = generate(1, years=7, gain=15)
    papers = {"paper": np.arange(len(made_up.year)), "year": made_up.year}
    found = graphmp.areas({"citing": made_up.citing, "cited": made_up.cited}, papers, last=1)
    findings, members = (found.to_pandas(table) for table in ("findings", "members"))
    findings, members = (t[t["slice"] == made_up.year.max()] for t in (findings, members))
    sums = members.groupby("rank")["node"].sum()
    areas = zip(findings["size"], sums, findings["p_value"].round(3), strict=True)
    assert list(areas) == AREAS[AREAS_VERSION]
