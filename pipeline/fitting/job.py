"""Run `fit`: read the input as `detect` does, minimise each slice's cost, and publish."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

import pyarrow as pa
from dask.system import CPU_COUNT
from threadpoolctl import threadpool_limits

from pipeline.detect.ingest import (
    ReadTable,
    Slicing,
    TableSlices,
    all_slices,
    check_ids,
    read_input,
)
from pipeline.fitting.tasks import Fitted, Shared, Slice, fit_slice, group_edges, group_nodes
from pipeline.fitting.user_code import UserCost
from pipeline.options import FitOptions
from pipeline.progress import Progress
from pipeline.publishing import Computed, Job, Run, kept_results, outcomes_of, result_tables
from pipeline.reading import Dictionary, Partition, encode_ids
from pipeline.runtime import Session, show_bytes, task, worker_memory_for
from storage.errors import SHOWN_ROWS, InputError, quote, quote_all
from storage.output import Checkpoints, TableRef
from storage.results import Results
from storage.schema import ANY_NODES, EDGES, EDGES_WITH_LENGTHS, OWN, UNNAMED, check_roles, fold
from storage.tables import open_edges_and_nodes

COMMAND = "fit"
FITS = pa.schema(
    {"value": pa.float64(), "size": pa.int64(), "iterations": pa.int64()}
    | {"converged": pa.bool_(), "reason": pa.string()}
)


def fit_slices(options: FitOptions, progress: Progress, client: Any = None) -> Run:
    """Run the job, on the Dask `client` if one is given, and return what it has published."""
    cost = UserCost.on_client(options.cost)
    job: Job[FitOptions] = Job(COMMAND, None, False, _open_inputs, partial(_compute, cost))
    return job.run(replace(options, cost_source=cost.source), progress, client)


def _open_inputs(options: FitOptions, session: Session) -> None:
    check_roles(options.columns, EDGES_WITH_LENGTHS, ANY_NODES)
    given = {name: session.locate(name, table) for name, table in options.inputs.items()}
    specs = EDGES if options.budget is None else EDGES_WITH_LENGTHS, ANY_NODES
    tables = open_edges_and_nodes(given, specs, options.columns)
    session.admit(list(tables.values()))
    if options.budget is not None and "length" not in tables["edges"].roles:
        session.progress.warn(
            "the edges have no lengths, so each counts 1 against --budget. To give them some: "
            "--column length=NAME"
        )


def _compute(
    cost: UserCost, options: FitOptions, session: Session, earlier: Results | None
) -> Computed:
    """Take the steps from the opened tables to the results."""
    executor, progress, checkpoints = session.executor, session.progress, Checkpoints(session.out)
    with progress.stage("read"):
        tables = {table.spec.name: table for table in session.inputs}
        read = read_input(session, session.work, tables, options.force)
        wanted = all_slices(read["edges"], read["nodes"], executor, options).wanted(options)
    session.confirm_inputs()
    kept = kept_results(earlier, COMMAND, wanted, options)
    with progress.stage("encode"):
        ids, slices = _grouped(session, read, wanted)
    _check_size(max(slices, key=lambda own: own.bytes_needed), executor.memory)
    with progress.stage("solve"), _cores_shared_among(executor.threads):
        executor.prepare_kernels(windows=False)
        settings = replace(options, inputs={})  # a table in memory is not sent to the workers
        shared = Shared(
            cost, settings, ids, *_described(read["nodes"]), checkpoints, executor.memory
        )
        count = progress.count_slices(len(slices))
        tasks = [task(fit_slice, shared, own, of=own.name) for own in slices]
        done: list[Fitted] = executor.compute(tasks, lambda _: count(1))
    _warn_of_stray_edges(slices, done, progress)
    reused = checkpoints.load_all(each.fingerprint for each in done if each.is_reused)
    outcomes = outcomes_of(checkpoints, [each.fingerprint for each in done], reused)
    return Computed(*result_tables(COMMAND, wanted, ids.id_type, outcomes, kept, FITS), {}, {})


def _cores_shared_among(threads: int) -> threadpool_limits:
    """Limit the threads of BLAS in this process, which spin on the cores that other slices need."""
    import_module("scipy.optimize")  # the default minimiser has a BLAS of its own
    return threadpool_limits(max(CPU_COUNT // threads, 1), "blas")


def _grouped(
    session: Session, read: Mapping[str, ReadTable], wanted: TableSlices
) -> tuple[Dictionary, list[Slice]]:
    """Encode the ids, and return the rows of each slice."""
    executor, scratch = session.executor, session.work
    ids, (edges, nodes), overlap = encode_ids(executor, scratch, [t.batches for t in read.values()])
    check_ids(executor, overlap, ids, [each.table.path for each in read.values()], read)
    of_edges, of_nodes = wanted.of_edges(), wanted.by(wanted.node_role)
    node_groups, edge_groups = executor.compute_groups(
        [
            [task(group_nodes, scratch, of_nodes, rows) for rows in nodes],
            [task(group_edges, scratch, of_edges, rows) for rows in edges],
        ]
    )
    keys = wanted.slice_type.restore(wanted.keys)
    return ids, [
        Slice(
            name, keys.take([n]), _rows(node_groups, of_nodes, n), _rows(edge_groups, of_edges, n)
        )
        for n, name in enumerate(wanted.names)
    ]


def _rows(tables: Sequence[TableRef], slicing: Slicing, number: int) -> Partition:
    """Return the groups of rows that a slice has."""
    first = number if slicing.role == "slice" else 0
    return Partition([own for table in tables if len(own := table.groups(first, number + 1))])


def _described(
    nodes: ReadTable,
) -> tuple[dict[str, str], dict[str, str | None], list[tuple[str, str]]]:
    """Return the names of the columns, the roles that have no type, and each batch's file."""
    table = nodes.table
    names = {role: role if fold(name) in UNNAMED else name for role, name in table.columns.items()}
    marks = {fragment.reader.decimal_mark for fragment in table.fragments}
    mark = marks.pop() if marks in ({"."}, {","}) else None
    untyped = {
        role: mark if fragment.reader.is_text else "."
        for fragment in table.fragments
        for role in table.roles
        if role.startswith(OWN) and (fragment.reader.is_text or role not in fragment.positions)
    }
    return names, untyped, [(batch.file, batch.unit) for batch in nodes.batches]


def _check_size(largest: Slice, memory: int) -> None:
    if (needed := worker_memory_for(largest.bytes_needed)) > memory:
        raise InputError(
            f"Slice {quote(largest.name)} has {len(largest.nodes):,} nodes and "
            f"{len(largest.edges):,} edges. It needs a worker with {show_bytes(needed)} of memory, "
            f"and the limit here is {show_bytes(memory)}. A cost cannot be split among workers: "
            "use fewer and larger ones, or raise --memory-limit."
        )


def _warn_of_stray_edges(
    slices: Sequence[Slice], done: Sequence[Fitted], progress: Progress
) -> None:
    if names := [own.name for own, each in zip(slices, done, strict=True) if each.stray_edges]:
        progress.warn(
            f"up to {max(each.stray_edges for each in done):,} edge(s) are left out of each of "
            f"these slices, because an end has no row in it: {quote_all(names, SHOWN_ROWS)}. Give "
            "a row to every node that may connect others."
        )
