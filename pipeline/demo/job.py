"""Write the sample, then run the three commands on it as a user would."""

from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pipeline.citations import EDGES_FILE, NODES_FILE, CitationOptions, Summary, make_slices
from pipeline.demo.sample import TAKE_OFF, Sample, make_sample
from pipeline.detect import Run, detect
from pipeline.options import Options, parse_options, parse_resources
from pipeline.progress import Progress
from pipeline.report import write_report
from storage.errors import InputError, redacted
from storage.files import Folder, open_folder
from storage.output import claim

SAMPLE, SLICES = "sample", "slices"
CITATIONS_FILE, PAPERS_FILE, PLANTED_FILE = "citations.parquet", "papers.parquet", "planted.parquet"
SEARCH = {"statistic": "ebp", "k": 100, "size": "calibrated", "null": "permutation"}


@dataclass(frozen=True)
class Demo:
    citations: Summary
    options: Options
    run: Run
    report: str
    year: int
    planted: set[int]
    found: set[int]  # the members of that year's finding


def run_demo(location: str, seed: int, workers: int | None, progress: Progress) -> Demo:
    out = open_folder(location)
    sample = make_sample(seed)
    _write_sample(out, sample)
    inputs, slices = out / SAMPLE, out / SLICES
    request = CitationOptions(
        inputs.at(CITATIONS_FILE),
        inputs.at(PAPERS_FILE),
        slices.path,
        resources=parse_resources({"workers": workers}),
    )
    citations = make_slices(request, progress)
    tables = {"edges": slices.at(EDGES_FILE), "nodes": slices.at(NODES_FILE)}
    options = parse_options({**tables, **SEARCH, "out": out.path, "workers": workers})
    run = detect(options, progress)
    found = run.members.filter(pc.field("slice") == TAKE_OFF)["node"].to_pylist()
    report = write_report(out.path)
    return Demo(citations, options, run, report, TAKE_OFF, set(sample.area.tolist()), set(found))


def _write_sample(out: Folder, sample: Sample) -> None:
    tables = {
        PLANTED_FILE: pa.table({"paper": sample.area}),
        CITATIONS_FILE: sample.citations,
        PAPERS_FILE: sample.papers,
    }
    inputs = out / SAMPLE
    with claim(out):
        ours = {SAMPLE, SLICES, "run.json", "findings.parquet", "members.parquet", "report.html"}
        if ours.intersection(out.names()) and PLANTED_FILE not in inputs.names():
            raise InputError(
                f"{redacted(out.path)} holds files that the demo would replace, and that are not "
                "from an earlier demo. Choose another --out."
            )
        inputs.make()
        for name, table in tables.items():
            sink = pa.BufferOutputStream()
            pq.write_table(table, sink)
            inputs.write(name, sink.getvalue().to_pybytes())
