"""What a night costs on a generated literature. Run: python -m benchmarks.nights"""

import shutil
import tempfile
from pathlib import Path

import pyarrow.compute as pc
import pyarrow.parquet as pq

from benchmarks.nights_inputs import literature
from benchmarks.scale import GB, stages, warm_up
from benchmarks.scale_meter import cluster, command, detect_words
from benchmarks.tables import run_sections, table

PAPERS, LAKE_PAPERS, REPEATS = 1_000_000, 684_000, 2
SEARCH = ("--statistic", "ebp", "--k", 100)


def reading(name, folder, out):
    paths = [f"--{table}={folder / table}.parquet" for table in ("citations", "papers")]
    return [name, *paths, "--out", out]


def _lake(folder):
    """Write 20 years with 10M citations as a folder for each year. Return the newest's."""
    literature(folder, LAKE_PAPERS, years=21)  # the first year cites nothing
    citations, papers = (pq.read_table(folder / f"{n}.parquet") for n in ("citations", "papers"))
    years = papers["year"].take(pc.index_in(citations["citing"], papers["paper"].combine_chunks()))
    edges = citations.rename_columns(["src", "dst"]).append_column("year", years)
    pq.write_to_dataset(edges, folder / "lake", partition_cols=["year"])
    return max((folder / "lake").iterdir())


def _three_nights(folder, newest, run):
    """Measure each night once, and the two commands that give the same findings as the first."""
    words = ["detect", "--edges", newest.parent, "--count", "incoming", *SEARCH]
    words += ["--out", folder / "counted"]
    for name in ("counted", "out"):
        shutil.rmtree(folder / name, ignore_errors=True)
    runs = {"the first, with all 20 years": [run(*words)]}
    aside = newest.rename(folder / "aside")
    run(*words)
    aside.rename(newest)
    runs["the 20th year has arrived"] = [run(*words)]
    runs["nothing has changed"] = [run(*words)]
    runs["the first, by `citations` and then `detect`"] = [
        run("citations", "--citations", newest.parent, "--out", folder, "--force"),
        run(*detect_words(folder), *SEARCH),
    ]
    return runs


def nights():
    """A lake of 20 years and 10M citations: `detect --count incoming --statistic ebp --k 100`"""
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        newest = _lake(folder)
        command(*detect_words(warm_up(folder)), "--force")
        tries = {"embedded": [_three_nights(folder, newest, command) for _ in range(REPEATS)]}
        with cluster(folder, 2, "1GB") as workers:
            tries["two workers of 1 GB"] = [
                _three_nights(folder, newest, lambda *words: workers.command(*words)[0])
                for _ in range(REPEATS)
            ]
    for place, own in tries.items():
        times = {night: min(sum(r.total for r in t[night]) for t in own) for night in own[0]}
        first = next(iter(times.values()))
        for night, seconds in times.items():
            peak = max(run.peak for each in own for run in each[night]) / GB
            rows.append(
                [place, night, f"{seconds:.1f} s", f"{seconds / first:.0%}", f"{peak:.2f} GB"]
            )
    table(["where", "night", "time", "share of the first", "peak memory"], rows)


def ids():
    """String ids with 3 references each over 3 years, on two workers of 1 GB"""
    runs = {}
    for papers in (PAPERS, 5 * PAPERS, 20 * PAPERS):
        with tempfile.TemporaryDirectory() as path, cluster(Path(path), 2, "1GB") as workers:
            folder = Path(path)
            literature(folder, papers, references=3, years=3, text_ids=True)
            for words in (reading("citations", folder, folder), [*detect_words(folder), *SEARCH]):
                run, tasks = workers.command(*words)
                runs[f"`{words[0]}`, {papers // PAPERS}M ids, {tasks} tasks"] = run
    stages(runs)


if __name__ == "__main__":
    run_sections(nights, ids)
