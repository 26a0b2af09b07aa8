"""Reading gzipped records like OpenAlex's. Run: python -m benchmarks.snapshots

SNAPSHOT_MB sets their size, which is 1000 by default.
"""

import gzip
import json
import os
import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import duckdb
import numpy as np

from benchmarks.scale import GB
from benchmarks.scale_meter import command
from benchmarks.tables import run_sections, table, timed

FILES, RECORDS_PER_MB, PREFIX = 10, 330, "https://openalex.org/"
JOBS = ("citations", "areas --last 2")  # the second is the nightly job of docs/nightly.md
# What `graphmp citations` reads of a record.
FIELDS = {
    "id": "VARCHAR",
    "doi": "VARCHAR",
    "display_name": "VARCHAR",
    "publication_year": "INTEGER",
    "publication_date": "VARCHAR",
    "updated_date": "VARCHAR",
    "is_paratext": "BOOLEAN",
    "is_retracted": "BOOLEAN",
    "referenced_works": "VARCHAR[]",
}


def unread_fields(rng, words):
    """The bulk of a record of 15 kB: authors, places, concepts and an abstract, as JSON."""

    def named(kind):
        name = " ".join(rng.choice(words, 3))
        return {"id": f"{PREFIX}{kind}{rng.integers(10**9)}", "display_name": name}

    def place():
        return named("I") | {"ror": None, "country_code": "US", "type": "education", "lineage": []}

    authors = [
        {"author_position": "middle", "author": named("A"), "institutions": [place(), place()]}
        | {"countries": ["US"], "is_corresponding": False, "raw_affiliation_strings": ["A \\"]}
        for _ in range(12)
    ]
    topics = [
        named("T") | {"score": 0.9, "subfield": named("S"), "field": named("F")} for _ in range(16)
    ]
    abstract = {word: rng.integers(200, size=2).tolist() for word in rng.choice(words, 130)}
    fields = {"authorships": authors, "concepts": topics, "abstract_inverted_index": abstract}
    return json.dumps(fields)[1:-1]


def write_part(folder, records, number):
    rng = np.random.default_rng(number)
    words = np.array(["".join(rng.choice(list("aeinorstlcdmp"), 7)) for _ in range(3000)])
    bulk = [unread_fields(rng, words) for _ in range(200)]  # repeats lie beyond gzip's window
    with gzip.open(folder / f"part_{number:03}.gz", "wt", compresslevel=4) as file:
        for work in range(number * records, (number + 1) * records):
            year = 2000 + 2 * work // records
            own = {
                "id": f"{PREFIX}W{10**9 + work}",
                "doi": f"https://doi.org/10.1000/{work}",
                "display_name": " ".join(words[rng.integers(len(words), size=9)]),
                "publication_year": year,
                "publication_date": f"{year}-12-30",
                "updated_date": "2025-01-01T00:00:00",
                "is_paratext": False,
                "is_retracted": False,
                "referenced_works": [
                    f"{PREFIX}W{10**9 + n}" for n in rng.integers(work + 1, size=30)
                ],
            }
            file.write(f"{json.dumps(own)[:-1]}, {bulk[work % len(bulk)]}}}\n")


def snapshot():
    """`citations` and the nightly job on a snapshot, beside DuckDB's reading of the same fields"""
    records = int(os.environ.get("SNAPSHOT_MB", 1000)) * RECORDS_PER_MB // FILES
    with tempfile.TemporaryDirectory() as name, ProcessPoolExecutor(2) as pool:
        (works := Path(name) / "works").mkdir()
        list(pool.map(partial(write_part, works, records), range(FILES)))
        size = sum(file.stat().st_size for file in works.iterdir())
        query = "CREATE TABLE works AS FROM read_json(?, format = 'newline_delimited', columns = ?)"
        _, peer = timed(duckdb.connect().execute, query, [f"{works}/*.gz", FIELDS])
        runs = defaultdict(dict)

        def night(what):
            for job, *flags in map(str.split, JOBS):
                words = [job, *flags, "--works", works, "--out", Path(name) / job]
                runs[" ".join([job, *flags])][what] = command(*words)

        night(f"the first, with {FILES} files of {size / GB:.2f} GB in all")
        write_part(works, records, FILES)
        night("the next, with one more file")
        night("one on which nothing has changed")
    rows = []
    for job, nights in runs.items():
        first = next(iter(nights.values())).total
        for what, run in nights.items():
            ratios = f"{run.total / peer:.2f}", f"{run.total / first:.0%}"
            rows.append([f"`{job}`", what, f"{run.total:.1f}", *ratios, f"{run.peak / GB:.2f}"])
    header = ["command", "night", "seconds", f"over DuckDB's {peer:.1f} s", "of the first"]
    table([*header, "peak GB"], rows)


if __name__ == "__main__":
    run_sections(snapshot)
