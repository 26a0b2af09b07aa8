"""The public benchmark data, from build/data or the folder that GRAPHMP_DATA names."""

import csv
import gzip
import os
from functools import cache
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

STATISTICS = ("kulldorff", "ebp", "ems")  # for which the data has known scores


def folder():
    return Path(os.environ.get("GRAPHMP_DATA") or Path(__file__).parents[1] / "build" / "data")


def path(name):
    advice = "`make data` builds each data set whose folder is absent, but never exact.csv."
    if not (folder() / name).exists():
        raise SystemExit(f"{folder() / name} is missing. {advice}")
    return folder() / name


def rows(name):
    with open(path(name), newline="") as file:
        return list(csv.DictReader(file))


@cache
def columns(dataset, table):
    table = pq.read_table(path(f"{dataset}/{table}.parquet"))
    arrays = {name: table[name].to_numpy() for name in table.column_names}
    if "slice" in arrays:
        arrays["slice"] = arrays["slice"].astype(str)
    return arrays


def slices(dataset):
    return np.unique(columns(dataset, "nodes")["slice"]).tolist()


@cache
def load(dataset, name):
    """A slice's edges, observed and expected. These data sets number their nodes 0..n-1."""
    edges, nodes = columns(dataset, "edges"), columns(dataset, "nodes")
    inside = np.flatnonzero(nodes["slice"] == name)
    inside = inside[np.argsort(nodes["node"][inside])]
    assert np.array_equal(nodes["node"][inside], np.arange(len(inside)))
    ends = np.column_stack([edges["src"], edges["dst"]])
    return ends, nodes["observed"][inside].astype(float), nodes["expected"][inside]


def truth(dataset, name):
    table = columns(dataset, "truth")
    return table["node"][table["slice"] == name]


def steiner_instance(name):
    """The edges, prizes and costs of a DIMACS instance."""
    with gzip.open(folder() / "pcst" / f"{name}.stp.gz", "rt") as file:
        lines = [line.split() for line in file if line.strip()]
    prizes = np.zeros(next(int(line[1]) for line in lines if line[0] == "Nodes"))
    for _, node, prize in (line for line in lines if line[0] == "TP"):
        prizes[int(node) - 1] = float(prize)
    edges = np.array([line[1:] for line in lines if line[0] == "E"], float)
    return edges[:, :2].astype(np.int64) - 1, prizes, edges[:, 2].copy()
