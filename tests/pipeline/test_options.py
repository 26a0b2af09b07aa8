from pathlib import Path

import pytest

import pipeline
from pipeline import InputError
from pipeline.options import Options, parse_options

PATHS = {"edges": "e", "nodes": Path("n"), "out": "o"}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"k": 0}, "k must be a whole number of at least 1"),
        ({"g": 1.5}, "g must be"),
        ({"statistic": ["ebp", "mean"]}, "unknown statistic 'mean'"),
        ({"statistic": []}, "at least one statistic"),
        ({"missing_nodes": "keep"}, "connect, drop, error"),
        ({"replicate": 9}, "unknown option 'replicate'. Did you mean 'replicates'"),
        ({"workers": 0}, "workers must be"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "exclude each other"),
        ({"memory_limit": "much"}, "such as 8GB"),
        ({"timeout": 0}, "positive number of seconds"),
        ({"force": "no"}, "true or false"),
        ({"column": ["src"]}, "ROLE=NAME"),
        ({"out": None}, "missing option --out"),
        ({"out": ""}, "--out must be a path"),
        ({"slice": []}, "at least one slice"),
        ({"config": "absent.toml"}, "cannot read the config file absent.toml"),
    ],
)
def test_bad_options(given, message):
    with pytest.raises(InputError, match=message):
        pipeline.run(**PATHS | given)


def test_flags_win_over_the_config_file(tmp_path):
    config = tmp_path / "job.toml"
    config.write_text(
        'edges = "e"\nnodes = "n"\nout = "o"\nk = 5\ng = 2\nstatistic = ["ems", "ebp", "ems"]\n'
        'missing-nodes = "drop"\nscheduler_file = "s.json"\nforce = true\nslice = [2024-02-01, 7]\n'
        '[column]\nsrc = "a"\ndst = "b"\n'
    )
    flags = {"config": config, "k": 1000, "g": None, "workers": 3, "force": False}
    options = parse_options(Options, pipeline.run, flags | {"column": ["dst=c"]})
    assert [(s.statistic, s.k, s.g) for s in options.searches] == [
        ("ebp", 1000, 2),
        ("ems", 1000, 2),
    ]
    assert (options.inputs["edges"], options.missing_nodes, options.force) == ("e", "drop", False)
    assert options.slices == ("2024-02-01", "7")
    assert options.columns == {"src": "a", "dst": "c"}
    assert (options.resources.workers, options.resources.scheduler_file) == (3, None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("statistics = 'ebp'", r"unknown option 'statistics' in \S+job.toml"),
        ("k = ", r"job.toml is not valid TOML"),
        ("k = '5'", "k must be a whole number"),
        ("missing-nodes = 'drop'\nmissing_nodes = 'error'", "twice"),
    ],
)
def test_bad_config_files(tmp_path, text, message):
    (tmp_path / "job.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        pipeline.run(**PATHS, config=tmp_path / "job.toml")
