"""The benchmark of the paper, on small invented files in the layout of the authors' repository."""

import os
import re
import subprocess
import sys

import pandas as pd
import pytest

from benchmarks import authors

EDGES = "EndPoint0 EndPoint1 Weight\n0 1 1.0\n1 2 1.0\n2 3 1.0\n"
FILES = {
    "BWSN/testGraphs/APDM-Water-source-1_time_03_hour_noise_2.txt": (
        "NodeID PValue Counts\n0 1.0 0.0\n1 0.1 1.0\n2 0.1 1.0\n3 1.0 0.0\n",
        "1 2 1.0",
    ),
    "CitHepPh/testGraphs/APDM-Graph-CitHepPh-1999-4.txt": (
        "NodeID Weight Speed Mean\n0 1.0 0 2.0\n1 1.0 0 2.0\n2 0.1 900 2.0\n3 1.0 0 2.0\n",
        "null",
    ),
    "Traffic/testGraphs/2014-03-01/2014-03-01_21.txt": (
        "NodeID PValue Weight MeanSpeed\n" + "".join(f"{n} 0.{n + 1} 0.0 4.0\n" for n in range(4)),
        "null",
    ),
}


@pytest.fixture
def checkout(tmp_path):
    for name, (nodes, truth) in FILES.items():
        (path := tmp_path / "source" / "data" / name).parent.mkdir(parents=True)
        sections = "numNodes = 4\n", nodes, EDGES, f"EndPoint0 EndPoint1 Weight\n{truth}\n"
        path.write_text("".join(f"SECTION{n} (x)\n{s}END\n#\n" for n, s in enumerate(sections, 1)))
    git = ["git", "-C", tmp_path / "source", "-c", "user.name=a", "-c", "user.email=a@example.org"]
    for step in (["init", "-q"], ["add", "."], ["commit", "-qm", "Add data"]):
        subprocess.run([*git, *step], check=True)
    return tmp_path / "source"


@pytest.mark.parametrize("form", ["{}", "{}/.git", "file://{}"])
def test_the_tables_are_built_from_any_form_of_the_source(form, checkout, tmp_path, capsys):
    for name in authors.FOLDERS:
        authors.build(name, form.format(checkout), tmp_path)
    assert capsys.readouterr().out.count("figures may differ") == 3
    water, truth = (
        pd.read_parquet(tmp_path / "water" / f"{n}.parquet") for n in ("nodes", "truth")
    )
    assert water.iloc[1].to_dict() == {
        "slice": "h3-n02",
        "node": 1,
        "observed": 1,
        "expected": 0.02,
    }
    assert truth["node"].tolist() == [1, 2]
    traffic = pd.read_parquet(tmp_path / "traffic" / "nodes.parquet")
    assert traffic["p_value"].tolist() == [0.1, 0.2, 0.3, 0.4]


@pytest.mark.slow
def test_it_says_which_published_scores_are_reached_and_which_cannot_be(checkout, tmp_path):
    command = [sys.executable, "-m", "benchmarks.paper", "--source", checkout]
    environment = os.environ | {"GRAPHMP_DATA": str(tmp_path / "data")}
    said = subprocess.run(
        command, env=environment, capture_output=True, text=True, check=True
    ).stdout
    # Two nodes at 50 times their baseline score (50 + 50)² / 2.
    assert "| h3-n02 | ems | 499.97 | 5000.00 | 5000.00 | 5000.00 |" in said
    assert re.search(r"Closest to 499.97 .* reaches the published score in 1 of 1", said)
    assert re.search(r"Closest to 1668.14 .*\nIt exceeds the proven bound in 1 of 1", said)
    assert "| the mean | ems on raw counts | 499.97 | 2.00 | 2.00 | 2.00 |" in said
    assert (tmp_path / "data" / "figure1.png").read_bytes().startswith(b"\x89PNG")
