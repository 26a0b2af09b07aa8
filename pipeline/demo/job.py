"""Write the sample, then run the other commands on it as a user would."""

from dataclasses import dataclass

import pyarrow as pa
import pyarrow.parquet as pq

import pipeline
from pipeline.demo.sample import Sample, make_sample
from pipeline.detect import detect
from pipeline.emerging import find_emerging
from pipeline.literature import EDGES_FILE, NODES_FILE, make_slices
from pipeline.options import AreaOptions, CitationOptions, Options, parse_options
from pipeline.progress import Progress
from pipeline.publishing import Run
from pipeline.report import write_report
from storage.errors import InputError, redacted
from storage.files import Folder, open_folder
from storage.output import lock_folder
from storage.results import REPORT, result_files

SAMPLE, SLICES, AREAS = "sample", "slices", "areas"
CITATIONS_FILE, PAPERS_FILE, PLANTED_FILE = "citations.parquet", "papers.parquet", "planted.parquet"
SEARCH = {"statistic": "ebp", "k": 100, "size": "calibrated", "null": "permutation"}


@dataclass(frozen=True)
class Demo:
    """The runs of `areas` and `detect`, and the ids of the planted papers that they should find."""

    areas: Run
    area_options: AreaOptions
    detection: Run
    planted: set[int]


def run_demo(location: str, seed: int, workers: int | None, progress: Progress) -> Demo:
    """Run `citations`, `detect`, `report` and `areas` on a generated literature."""
    out, sample = open_folder(location), make_sample(seed)
    _write_sample(out, sample)
    inputs, slices = out / SAMPLE, out / SLICES
    given = {
        "citations": inputs.at(CITATIONS_FILE),
        "papers": inputs.at(PAPERS_FILE),
        "workers": workers,
    }
    slicing = parse_options(CitationOptions, pipeline.citations, given | {"out": slices.path})
    make_slices(slicing, progress)
    tables = {"edges": slices.at(EDGES_FILE), "nodes": slices.at(NODES_FILE)}
    options = parse_options(Options, pipeline.run, given | tables | SEARCH | {"out": location})
    detection = detect(options, progress)
    write_report(location, progress)
    area_options = parse_options(
        AreaOptions, pipeline.areas, given | {"out": f"{location.rstrip('/')}/{AREAS}"}
    )
    areas = find_emerging(area_options, progress)
    return Demo(areas, area_options, detection, set(sample.area.tolist()))


def _write_sample(out: Folder, sample: Sample) -> None:
    """Write the sample's tables. Refuse to replace files that are not from an earlier demo."""
    tables = {
        PLANTED_FILE: pa.table({"paper": sample.area}),
        CITATIONS_FILE: sample.citations,
        PAPERS_FILE: sample.papers,
    }
    inputs = out / SAMPLE
    with lock_folder(out):
        ours = {SAMPLE, SLICES, AREAS, REPORT, *result_files("detect")}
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
