"""Search a slice, test its findings against replicates, and checkpoint them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from graphmp.counts import Counts
from graphmp.findings import Finding
from graphmp.parts import loners
from graphmp.scan import scan
from graphmp.settings import Settings
from graphmp.significance import replicate_scores
from pipeline.memory import reserve
from pipeline.steps.arrays import is_among, whole
from pipeline.steps.components import StoredPart
from pipeline.steps.rows import StoredRows
from pipeline.steps.vocabulary import Vocabulary
from storage.checkpoints import Checkpoint, Checkpoints
from storage.errors import SHOWN_ROWS, InputError, quote, quote_all
from storage.folder import Folder
from storage.scratch import ScratchFile


@dataclass(frozen=True)
class Solver:
    """What the searches of one run have in common."""

    searches: tuple[Settings, ...]
    missing_nodes: str
    vocabulary: Vocabulary
    checkpoints: Checkpoints
    budget: int  # bytes that the threads of one worker share
    tables: tuple[str, str]  # the paths of the edges and of the nodes, for messages


@dataclass(frozen=True)
class Job:
    """One slice that has to be computed."""

    name: object
    fingerprint: str
    rows: StoredRows
    parts: tuple[StoredPart, ...]
    edge_only_nodes: int = 0

    @property
    def memory(self) -> int:
        return max(part.memory for part in self.parts)


def match_nodes(scratch: Folder, solver: Solver, jobs: Sequence[Job]) -> list[Job]:
    """Set each slice's rows against its graph: add the nodes with no edge, count the converse."""
    with ScratchFile(scratch) as file:
        return [_match(file, solver, job) for job in jobs]


def _match(file: ScratchFile, solver: Solver, job: Job) -> Job:
    codes = job.rows.codes.load()
    linked = np.concatenate([codes[:0], *(part.keys.load() for part in job.parts)])
    linked.sort()
    alone = codes[~is_among(codes, linked)]
    edge_only = len(linked) - (len(codes) - len(alone))
    if edge_only and solver.missing_nodes == "error":
        examples = solver.vocabulary.show(linked[~is_among(linked, codes)][:SHOWN_ROWS])
        raise InputError(
            f"{solver.tables[0]}: columns 'src' and 'dst' name {edge_only:,} node(s) with no row "
            f"in slice {quote(job.name)} of {solver.tables[1]}, such as {quote_all(examples)}. "
            "Add their rows, or use --missing-nodes connect or --missing-nodes drop."
        )
    parts = job.parts
    if len(alone):
        keys, graph = loners(alone)
        stored = file.add_array(keys), file.add_array(graph.indptr), file.add_array(graph.indices)
        parts += (StoredPart(*stored, digest=""),)  # the slice's rows and graph imply this part
    return replace(job, parts=parts, edge_only_nodes=edge_only)


def load_counts(solver: Solver, job: Job) -> Counts:
    observed, expected, *value = job.rows.numbers.load()
    connectors = solver.missing_nodes != "drop"
    return Counts(job.rows.codes.load(), observed, expected, next(iter(value), None), connectors)


def within_memory(size: int, budget: int, function: Callable[..., Any], *arguments: Any) -> Any:
    with reserve(size, budget):
        return function(*arguments)


def search(solver: Solver, job: Job, settings: Settings) -> list[Finding]:
    with reserve(job.memory, solver.budget):
        return scan(job.parts, load_counts(solver, job), settings)


def replicate(
    solver: Solver, job: Job, settings: Settings, findings: list[Finding], numbers: range
) -> list[float]:
    with reserve(job.memory, solver.budget):
        return replicate_scores(job.parts, load_counts(solver, job), settings, findings, numbers)


def search_and_save(solver: Solver, jobs: Sequence[Job]) -> int:
    """Finish slices one after the other. Returns how many."""
    ids = solver.vocabulary.load()
    for job in jobs:
        _save(solver, ids, job, [search(solver, job, settings) for settings in solver.searches])
    return len(jobs)


def save(solver: Solver, job: Job, *found: list[Finding]) -> int:
    """Checkpoint one slice, given the findings of each statistic. Returns 1, the slices done."""
    _save(solver, solver.vocabulary.load(), job, found)
    return 1


def _save(solver: Solver, ids: pa.Array, job: Job, found: Sequence[list[Finding]]) -> None:
    ranked = [
        (settings.statistic, rank, finding)
        for settings, findings in zip(solver.searches, found, strict=True)
        for rank, finding in enumerate(findings, 1)
    ]
    facts = {
        "nodes": len(job.rows.codes),
        "edges": sum(part.edges for part in job.parts),
        "edge_only_nodes": job.edge_only_nodes,
    }
    summaries = [_summary(*entry) for entry in ranked]
    members = _members(ids, job.rows, [finding for _, _, finding in ranked])
    solver.checkpoints.save(job.fingerprint, Checkpoint(summaries, members, facts))


def _summary(statistic: str, rank: int, finding: Finding) -> dict[str, Any]:
    return {
        "statistic": statistic,
        "rank": rank,
        "score": float(finding.score),
        "size": finding.size,
        "pieces": finding.pieces,
        "observed": float(finding.observed),
        "expected": float(finding.expected),
        "upper_bound": float(finding.upper_bound),
        "p_value": None if finding.p_value is None else float(finding.p_value),
    }


def _members(ids: pa.Array, rows: StoredRows, findings: list[Finding]) -> pa.Table:
    """The members of one finding after another, by id."""
    nodes, parents, piece = (
        np.concatenate([getattr(finding, name) for finding in findings]).astype(np.int64)
        for name in ("nodes", "parents", "piece")
    )
    codes = rows.codes.load()
    row = np.searchsorted(codes, nodes.astype(codes.dtype)).clip(max=len(codes) - 1)
    has_row = codes[row] == nodes
    columns = {"piece": piece, "node": ids.take(nodes), "parent": ids.take(parents)}
    for role, numbers in zip(("observed", "expected", "value"), rows.numbers.load(), strict=False):
        columns[role] = np.where(has_row, numbers[row], 0.0)
    if rows.labels is not None:
        columns["label"] = whole(rows.labels.load()["label"]).take(pa.array(row, mask=~has_row))
    return pa.table(columns)
