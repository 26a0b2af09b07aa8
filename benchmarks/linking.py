"""How often a reference is linked rightly without its DOI. Run: python -m benchmarks.linking

Each download from Web of Science is read twice, with only the references that have a DOI: once as
it is, and once with those DOIs hidden. The links that the DOIs give are the truth.
"""

import logging
import re
import tempfile
from pathlib import Path

import pyarrow.parquet as pq

import pipeline
from benchmarks import datasets
from benchmarks.tables import run_sections, table

REFERENCES = re.compile(r"(?m)^CR (.*(?:\n   .*)*)")


def rewritten(export, hides_dois):
    def references(found):
        kept = [line.strip() for line in found[1].splitlines() if re.search(r", DOI .*10\.", line)]
        kept = [line.partition(", DOI ")[0] if hides_dois else line for line in kept]
        return "CR " + "\n   ".join(kept or ["[Anonymous]"])

    return REFERENCES.sub(references, export)


def links(folder, hides_dois):
    """The pairs of citing and cited paper, without those whose cited paper has no DOI."""
    with tempfile.TemporaryDirectory() as scratch:
        works, out = Path(scratch, "works"), Path(scratch, "out")
        works.mkdir()
        for path in Path(folder).glob("*.txt"):
            text = rewritten(path.read_text(encoding="utf-8-sig"), hides_dois)
            (works / path.name).write_text(text, encoding="utf-8")
        pipeline.citations(works=works, out=out)
        edges = pq.read_table(out / "edges.parquet").to_pydict()
    return {pair for pair in zip(edges["src"], edges["dst"], strict=True) if pair[1][:3] == "10."}


def precision_and_recall(folder):
    truth, found = links(folder, hides_dois=False), links(folder, hides_dois=True)
    return len(truth), len(truth & found) / len(found), len(truth & found) / len(truth)


def downloads():
    """The links that DOIs give, and how well they are found without those"""
    rows = []
    for name in ("bci", "scientometrics"):
        count, precision, recall = precision_and_recall(datasets.path(f"{name}/download"))
        rows.append([name, f"{count:,}", f"{precision:.2%}", f"{recall:.1%}"])
    table(["download", "links by DOI", "precision", "recall"], rows)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    run_sections(downloads)
