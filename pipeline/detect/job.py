"""`detect` from end to end: read, encode, cut into components, solve, publish."""

from functools import partial
from typing import Any

from graphmp.settings import AUTO, FULL, Settings
from pipeline.detect.ingest import ingest
from pipeline.options import Options
from pipeline.progress import Progress
from pipeline.publishing import Computed, Name, Outcome, Run, kept_results, result_tables, run_job
from pipeline.reading import Mismatch
from pipeline.runtime import Session
from storage.errors import InputError, StoreError, quote
from storage.files import File, open_folder
from storage.output import Checkpoints, committed_files
from storage.schema import EDGES, NODES, check_roles
from storage.tables import open_pair

_BASELINES = {
    "expected": "the column of expected counts",
    "population": "each slice's total, shared in proportion to population",
    None: "each slice's mean, as there is no column of expected counts or of population",
}


def detect(options: Options, progress: Progress, client: Any = None) -> Run:
    steps = partial(_open_inputs, options), partial(_compute, options)
    return run_job("detect", options, *steps, progress, client)


def _open_inputs(options: Options, session: Session) -> None:
    check_roles(options.columns, EDGES, NODES)
    statistics = [search.statistic for search in options.searches]
    given = [session.locate("edges", options.edges), session.locate("nodes", options.nodes)]
    unused = () if "ems" in statistics else ("value",)
    _, nodes = inputs = open_pair(given, (EDGES, NODES), options.columns, unused)
    if "observed" not in nodes.roles and statistics != ["ems"]:
        raise InputError(
            f"{nodes.path}: the nodes table has no column 'observed', which "
            f"{statistics[0]} needs. Name it with --column observed=NAME, or use ems alone."
        )
    session.admit(inputs)
    if "observed" in nodes.roles:
        baseline = next((role for role in _BASELINES if role in nodes.roles), None)
        session.progress.note(f"baseline: {_BASELINES[baseline]}")
    from_citations = [table for table in inputs if table.first.writer == "citations"]
    for table in from_citations:
        _check_in_place(table.first.file)
    if options.searches[0].replicates and from_citations:
        session.progress.warn(
            "these tables are from `graphmp citations`, and neither null fits citations: ordinary "
            "years get small p-values. `graphmp areas` has a test that does fit."
        )


def _check_in_place(file: File) -> None:
    """`citations` moves its two files one after the other."""
    folder = file.path.rpartition("/")[0]
    if committed_files(open_folder(folder if file.is_local else file.fs.unstrip_protocol(folder))):
        raise StoreError(
            f"{file.name}: `graphmp citations` has replaced only one of its tables. If it was "
            "stopped, run it again."
        )


def _compute(options: Options, session: Session) -> Computed:
    executor, out, work = session.executor, session.out, session.work
    ingested = ingest(executor, work, session.inputs, options.slices)
    session.confirm_inputs()
    slices, id_type = ingested.slices, ingested.vocabulary.id_type
    kept = kept_results(out, "detect", slices) if options.slices else None

    from pipeline.detect.solve import solve  # loads numba, which bad input need not wait for

    outcomes = solve(executor, work, Checkpoints(out), ingested, options)
    tables, by_name = result_tables(slices, id_type, outcomes, kept)
    _warn_of_edge_only_nodes(by_name, ingested.mismatch, options, executor.progress)
    _warn_of_full_findings(outcomes, options.searches[0], executor.progress)
    _warn_of_open_gaps(outcomes, options.searches[0], executor.progress)
    return Computed(tables, by_name)


def _warn_of_edge_only_nodes(
    outcomes: dict[Name, Outcome], mismatch: Mismatch | None, options: Options, progress: Progress
) -> None:
    counts = {name: o.checkpoint.facts["edge_only_nodes"] for name, o in outcomes.items()}
    affected = [name for name, count in counts.items() if count]
    if not affected:
        return
    worst = max(affected, key=counts.__getitem__)
    nodes = "1 node is" if counts[worst] == 1 else f"{counts[worst]:,} nodes are"
    others = f", and at most as many in {len(affected) - 1:,} more" if len(affected) > 1 else ""
    fate = "are dropped" if options.missing_nodes == "drop" else "may link others, and add nothing"
    examples = outcomes[worst].checkpoint.facts.get("edge_only_examples")
    progress.warn(
        f"{nodes} known only from an edge in slice {quote(worst)}{others}"
        + (f", such as {', '.join(examples)}" if examples else "")
        + f". Such nodes {fate}."
        + (f" {mismatch}" if mismatch else "")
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


def _warn_of_open_gaps(outcomes: list[Outcome], search: Settings, progress: Progress) -> None:
    if search.gap is None:
        return
    from pipeline.detect.partition import is_large

    gaps: dict[bool, list[float]] = {False: [], True: []}
    for facts, findings in ((o.checkpoint.facts, o.checkpoint.findings) for o in outcomes):
        gaps[is_large(facts["nodes"] + facts["edge_only_nodes"], facts["edges"], search)] += [
            1 - each["score"] / each["upper_bound"]
            for each in findings
            if not search.is_proven(each["score"], each["upper_bound"])
        ]
    causes = {
        False: "the limit on work came first. Raise --effort to go on",
        True: "the graph is too large to hold for a proof, so the bound ignores its edges",
    }
    for too_large, open_gaps in gaps.items():
        if open_gaps:
            which = "1 finding" if len(open_gaps) == 1 else f"{len(open_gaps):,} findings"
            progress.warn(
                f"--gap {search.gap:g} was not reached for {which}: {causes[too_large]}. "
                f"The widest gap left is {max(open_gaps):.2g}."
            )
