"""How often a reference is linked to the right paper without its DOI.

Run: python -m benchmarks.linking FOLDER [FOLDER ...], each a Web of Science download as plain text.

The download is read twice, with only the references that have a DOI: once as it is, and once with
those DOIs hidden. The links that the DOIs give are the truth.
"""

import logging
import re
import sys
import tempfile
from pathlib import Path

import pyarrow.parquet as pq

import pipeline
from benchmarks.tables import table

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


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    rows = []
    for folder in sys.argv[1:] or sys.exit(__doc__):
        count, precision, recall = precision_and_recall(folder)
        rows.append([Path(folder).name, f"{count:,}", f"{precision:.2%}", f"{recall:.1%}"])
    table(["download", "links by DOI", "precision", "recall"], rows)
