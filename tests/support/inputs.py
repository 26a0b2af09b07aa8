"""Ways to run the commands, and a small clean input for each of the two that read tables."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from typer.testing import CliRunner

from pipeline.cli.app import app
from storage.faults import Faults
from storage.tables.key_kinds import key_kind
from storage.tables.keys import settle
from storage.tables.opening import open_table
from storage.tables.reading import read_fragment

SIZE = 30


def graphmp(*arguments, status=0):
    """Run a command in this process. A traceback fails the test."""
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def read(path, spec, **columns):
    """A whole table as lists by role, with keys in the type that results would have."""
    source = open_table(path, spec, columns)
    batches = [
        batch for fragment in source.fragments for batch in read_fragment(fragment, Faults())
    ]
    names = {"year": "published", "date": "published"}
    columns = [names.get(role, role) for role in source.roles if role != "weight"]
    table = {name: [v for b in batches for v in b[name].to_pylist()] for name in columns}
    for content in ("id", "slice"):
        roles = [role for role in source.roles if spec.role(role).content == content]
        keys = settle(*(key_kind(batch, *roles) for batch in batches))
        for role in roles:
            table[role] = [
                v for b in batches for v in keys.restore(keys.conform(b[role])).to_pylist()
            ]
    return table


def parquet(path, table, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table(table), path, **options)
    return path


def with_column(table, name, values):
    return table.set_column(table.column_names.index(name), name, [values])


@dataclass(frozen=True)
class Input:
    """`links` are edges or citations, and `items` are nodes or papers."""

    command: str
    links: pa.Table
    items: pa.Table

    @property
    def ends(self):
        return self.links.column_names[:2]

    @property
    def period(self):
        return self.items.column_names[0]

    @property
    def id(self):
        return self.items.column_names[1]

    def with_ids(self, in_links=None, in_items=None):
        """Convert the ids of either table, by a function of an Arrow array."""
        links, items = self.links, self.items
        for name in self.ends if in_links else ():
            links = with_column(links, name, in_links(links[name].combine_chunks()))
        if in_items:
            items = with_column(items, self.id, in_items(items[self.id].combine_chunks()))
        return replace(self, links=links, items=items)

    def write(self, folder):
        return parquet(folder / "links.parquet", self.links), parquet(
            folder / "items.parquet", self.items
        )

    def run(self, links, items, out, *more, status=0):
        if self.command == "detect":
            flags = ["--edges", links, "--nodes", items, "--k", 6]
        else:
            flags = ["--citations", links, "--papers", items]
        return graphmp(self.command, *flags, "--out", out, *more, status=status)

    def results(self, out):
        names = ("findings", "members") if self.command == "detect" else ("edges", "nodes")
        return [pq.read_table(out / f"{name}.parquet") for name in names]


def clean_input(command):
    random = np.random.default_rng(1)
    ids = np.arange(SIZE)
    later = np.concatenate([ids[1:], random.integers(1, SIZE, 40)])
    pairs = np.unique(
        np.column_stack([later, np.append(ids[:-1], random.integers(later[-40:]))]), axis=0
    )
    titles = [f'Étude n° {number}; à propos, "ça"' for number in ids]
    if command == "citations":
        items = {"year": 1999 + ids // 10, "paper": ids, "title": titles}
        return Input(command, pa.table(list(pairs.T), ["citing", "cited"]), pa.table(items))
    rates = np.full((2, SIZE), 3.0)
    rates[0, 4:9] = rates[1, 20:25] = 20
    items = {
        "slice": np.repeat([1999, 2000], SIZE),
        "node": np.tile(ids, 2),
        "observed": random.poisson(rates).ravel(),
        "expected": random.integers(20, 40, 2 * SIZE) / 10,
        "title": titles * 2,
    }
    return Input(command, pa.table(list(pairs.T), ["src", "dst"]), pa.table(items))
