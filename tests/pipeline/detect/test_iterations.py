"""iterations.parquet: the steps that led to each finding."""

import pickle
import re

import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

import pipeline
from storage.results import read_results
from tests.support.runs import sample, write_tables

KEYS = ["slice", "statistic", "rank"]


@pytest.mark.parametrize("method", ["refined", "paper"])
def test_each_finding_has_its_steps(tmp_path, method):
    options = {"k": 12, "g": 2, "top": 2, "statistic": ["ebp", "ems"], "method": method}
    run = pipeline.run(*write_tables(tmp_path, *sample()), **options)
    table = pq.read_table(tmp_path / "out/iterations.parquet")
    assert table.column_names == [*KEYS, "iteration", "stage", "score", "size"]
    assert table == run.tables["iterations"] == read_results(run.out).tables["iterations"]
    histories = run.to_pandas("iterations").groupby(KEYS, sort=False)
    assert len(histories) == len(run.findings) == 12
    for (keys, steps), finding in zip(histories, run.findings.to_pylist(), strict=True):
        assert keys == tuple(finding[key] for key in KEYS)
        assert steps["iteration"].tolist() == list(range(1, len(steps) + 1))
        assert steps["stage"].iloc[0] == "graph-mp"
        assert steps[["score", "size"]].iloc[-1].tolist() == [finding["score"], finding["size"]]


def test_the_steps_of_reused_and_kept_slices_stay(paths):
    first = pipeline.run(*paths, k=8).tables["iterations"]
    (paths[2] / "iterations.parquet").unlink()
    again = pipeline.run(*paths, k=8)
    assert (again.computed, again.tables["iterations"]) == ([], first)
    later = pipeline.run(*paths, k=3, last=1).tables["iterations"]
    is_kept = pc.field("slice") < 2002
    assert later.filter(is_kept) == first.filter(is_kept)
    assert max(later.filter(~is_kept)["size"].to_pylist()) == 3


def test_a_users_own_file_of_that_name_is_safe(paths):
    paths[2].mkdir()
    (paths[2] / "iterations.parquet").write_bytes(paths[0].read_bytes())
    warnings = pipeline.run(*paths, k=8).warnings
    assert any("iterations.parquet is not written" in warning for warning in warnings)
    assert (paths[2] / "iterations.parquet").read_bytes() == paths[0].read_bytes()


@pytest.mark.parametrize("options", [{}, {"method": "paper"}, {"gap": 0.1}], ids=str)
def test_the_advice_for_a_full_finding_can_be_followed(paths, options):
    (advice,) = (text for text in pipeline.run(*paths, k=3, **options).warnings if "fill" in text)
    flag, value = re.search(r"Use --(\w+) (\w+)", advice).groups()
    kept = {name: given for name, given in options.items() if f"no --{name}" not in advice}
    run = pipeline.run(*paths, k=50, **kept, **{flag: value})
    assert 0 < max(run.findings["size"].to_pylist()) < 50


def test_results_that_an_earlier_release_pickled_still_convert(paths):
    run = pipeline.run(*paths, k=4)
    for result in (run, read_results(paths[2])):
        del vars(result)["_others"]
        copy = pickle.loads(pickle.dumps(result))
        assert copy.to_pandas()["score"].tolist() == run.findings["score"].to_pylist()
