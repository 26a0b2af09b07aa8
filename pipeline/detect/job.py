"""`detect` from end to end: read, encode, cut into components, solve, publish."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from graphmp.settings import AUTO, FULL, Settings
from pipeline.detect.ingest import ingest
from pipeline.options import Options
from pipeline.progress import Progress
from pipeline.publishing import (
    Computed,
    Name,
    Outcome,
    Run,
    combine,
    kept_tables,
    run_job,
    tabulate,
)
from pipeline.runtime import Executor
from storage.errors import InputError, quote
from storage.files import Folder
from storage.output import Checkpoints
from storage.schema import EDGES, NODES, check_roles
from storage.tables import InputTable, open_table


def detect(options: Options, progress: Progress, client: Any = None) -> Run:
    inputs = _open_inputs(options)
    if options.searches[0].replicates and any(table.writer == "citations" for table in inputs):
        progress.warn(
            "these tables are from `graphmp citations`, and neither null fits citations: ordinary "
            "years get small p-values. `graphmp areas` has a test that does fit."
        )
    return run_job("detect", options, inputs, partial(_compute, inputs, options), progress, client)


def _open_inputs(options: Options) -> tuple[InputTable, InputTable]:
    check_roles(options.columns, EDGES, NODES)
    statistics = [search.statistic for search in options.searches]
    unused = () if "ems" in statistics else ("value",)
    edges = open_table(options.edges, EDGES, options.columns)
    nodes = open_table(options.nodes, NODES, options.columns, ignore=unused)
    if "observed" not in nodes.roles and statistics != ["ems"]:
        raise InputError(
            f"{nodes.path}: the nodes table has no column 'observed', which "
            f"{statistics[0]} needs. Name it with --column observed=NAME, or use ems alone."
        )
    return edges, nodes


def _compute(
    inputs: Sequence[InputTable], options: Options, executor: Executor, out: Folder, work: Folder
) -> Computed:
    ingested = ingest(executor, work, inputs, options.slices)
    slices, id_type = ingested.slices, ingested.vocabulary.id_type
    kept = kept_tables(out, "detect", slices, id_type) if options.slices else None

    from pipeline.detect.solve import solve  # loads numba, which bad input need not wait for

    outcomes = solve(executor, work, Checkpoints(out), ingested, options)
    tables = combine(tabulate(slices, outcomes), kept, slices.slice_type, id_type)
    by_name = dict(zip(slices.names, outcomes, strict=True))
    _warn_of_edge_only_nodes(by_name, options, executor.progress)
    _warn_of_full_findings(outcomes, options.searches[0], executor.progress)
    return Computed(tables, by_name)


def _warn_of_edge_only_nodes(
    outcomes: dict[Name, Outcome], options: Options, progress: Progress
) -> None:
    counts = {name: o.checkpoint.facts["edge_only_nodes"] for name, o in outcomes.items()}
    affected = [name for name, count in counts.items() if count]
    if not affected:
        return
    worst = max(affected, key=counts.__getitem__)
    nodes = "1 node is" if counts[worst] == 1 else f"{counts[worst]:,} nodes are"
    others = f", and at most as many in {len(affected) - 1:,} more" if len(affected) > 1 else ""
    fate = "are dropped" if options.missing_nodes == "drop" else "may link others, and add nothing"
    progress.warn(
        f"{nodes} known only from an edge in slice {quote(worst)}{others}. Such nodes {fate}."
    )


def _warn_of_full_findings(outcomes: list[Outcome], search: Settings, progress: Progress) -> None:
    sizes = [finding["size"] for outcome in outcomes for finding in outcome.checkpoint.findings]
    full = sum(size >= FULL * search.k for size in sizes)
    if not full:
        return
    which = "the finding fills" if len(sizes) == 1 else f"{full:,} of {len(sizes):,} findings fill"
    cause = "be cut short. Raise --k."
    if search.size == "best" and search.within != AUTO:
        cause = "be cut short, or padded with noise. Use --within auto, with a generous --k."
    progress.warn(f"{which} k = {search.k:,}, and so may {cause}")
