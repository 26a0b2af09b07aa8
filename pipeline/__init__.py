"""The job: from input tables to findings, on Dask."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from pipeline.errors import RunError
from storage.errors import InputError

if TYPE_CHECKING:
    from pipeline.publishing import Run

__all__ = ["InputError", "RunError", "areas", "run"]


def run(
    edges: Any = None,
    nodes: Any = None,
    out: str | os.PathLike[str] | None = None,
    *,
    client: Any = None,
    **options: Any,
) -> Run:
    """`graphmp detect` as a function.

    `edges` and `nodes` are paths, or pandas, Polars, Arrow or Dask tables, as are `baselines` and
    `points`. With `points`, `edges` may be None.
    The options are its flags, with underscores. `statistic` and `slice` take one value or several,
    and `column` a mapping from role to name. Tasks run on `client`, a `distributed.Client` that is
    left open, if one is given. Progress and warnings go to the `graphmp` logger.

    Raises InputError for bad input or options, and RunError if the cluster fails.

        run = pipeline.run("edges.parquet", "nodes.parquet", "out", k=50, statistic="ebp")
        run.findings, run.members    # Arrow tables, as written to out/
        run.computed, run.reused     # slices
    """
    from pipeline.detect import detect  # the command line imports this package for its help
    from pipeline.options import parse_options
    from pipeline.progress import Progress

    checked = parse_options({"edges": edges, "nodes": nodes, "out": out, **options})
    return detect(checked, Progress(), client)


def areas(
    citations: Any = None,
    papers: Any = None,
    out: str | os.PathLike[str] | None = None,
    *,
    client: Any = None,
    **options: Any,
) -> Run:
    """`graphmp areas` as a function. Options, `client`, errors and the result are as for `run`.

    run = pipeline.areas("citations.parquet", "papers.parquet", "out", top=3)
    run.findings["name"], run.findings["p_value"]
    """
    from pipeline.emerging import find_emerging
    from pipeline.options import parse_area_options
    from pipeline.progress import Progress

    checked = parse_area_options({"citations": citations, "papers": papers, "out": out, **options})
    return find_emerging(checked, Progress(), client)
