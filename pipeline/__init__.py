"""The jobs: from input files to result files, on one machine or on a Dask cluster.

Each function imports its job only when it is called, as the command line's help must stay quick.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

try:
    from storage.errors import InputError
except ImportError as error:
    raise ImportError(
        "graphmp's package 'storage' is hidden by another module of that name: "
        f"{getattr(sys.modules.get('storage'), '__file__', None) or error}. Rename that module, or "
        "use the command `graphmp` or the package `graphmp`, which are not affected."
    ) from error

from pipeline.errors import RunError
from pipeline.options import (
    AreaOptions,
    CitationOptions,
    FitOptions,
    Options,
    parse_options,
    with_options,
)
from pipeline.options import declarations as option
from pipeline.progress import Progress

if TYPE_CHECKING:
    from pipeline.literature import CitationTables
    from pipeline.publishing import Run

__all__ = ["CitationTables", "InputError", "Run", "RunError", "areas", "citations", "fit", "run"]


@with_options
def run(
    edges: option.Edges = None,
    nodes: option.Nodes = None,
    out: option.Out = None,
    *,
    client: Any = None,
    count: option.Count = None,
    baseline: option.Baseline = None,
    baselines: option.Baselines = None,
    points: option.Points = None,
    column: option.Column = None,
    slice: option.Slice = None,
    last: option.Last = None,
    period: option.Period = None,
    missing_nodes: option.MissingNodes = None,
    absent_rows: option.AbsentRows = None,
    repeated_rows: option.RepeatedRows = None,
    suppressed: option.Suppressed = None,
    k: option.K = None,
    g: option.G = None,
    statistic: option.Statistic = None,
    method: option.Method = None,
    effort: option.Effort = None,
    gap: option.Gap = None,
    size: option.Size = None,
    within: option.Within = None,
    span: option.Span = None,
    top: option.Top = None,
    replicates: option.Replicates = None,
    null: option.Null = None,
    seed: option.Seed = None,
    workers: option.Workers = None,
    scheduler: option.Scheduler = None,
    scheduler_file: option.SchedulerFile = None,
    timeout: option.Timeout = None,
    memory_limit: option.MemoryLimit = None,
    config: option.Config = None,
    force: option.Force = None,
) -> "Run":
    """Find the most anomalous connected subgraph in each time slice, as ``graphmp detect`` does.

    It maximises a scan statistic [1]_ with Graph-MP [2]_.

    Returns
    -------
    Run
        The tables that were written, and which slices were computed.

    References
    ----------
    .. [1] M. Kulldorff, "A spatial scan statistic", Communications in Statistics 26, 1997.
    .. [2] F. Chen and B. Zhou, "A generalized matching pursuit approach for graph-structured
       sparsity", IJCAI 2016.

    Examples
    --------
    >>> import pandas as pd
    >>> import pipeline
    >>> edges = pd.DataFrame({"src": ["a", "b", "c"], "dst": ["b", "c", "d"]})
    >>> nodes = pd.DataFrame({"node": ["a", "b", "c", "d"], "observed": [0, 9, 7, 1]})
    >>> run = pipeline.run(edges, nodes, "out", k=3)
    >>> run.members["node"].to_pylist()
    ['b', 'c']
    """
    from pipeline.detect import detect

    return detect(parse_options(Options, run, locals()), Progress(), client)


@with_options
def areas(
    citations: option.Citations = None,
    papers: option.Papers = None,
    out: option.Out = None,
    *,
    client: Any = None,
    works: option.Works = None,
    arxiv_ids: option.ArxivIds = None,
    period: option.CitationPeriod = None,
    outside: option.Outside = None,
    column: option.PaperColumn = None,
    slice: option.Slice = None,
    last: option.Last = None,
    k: option.AreaK = None,
    top: option.AreaTop = None,
    replicates: option.Permutations = None,
    seed: option.Seed = None,
    workers: option.Workers = None,
    scheduler: option.Scheduler = None,
    scheduler_file: option.SchedulerFile = None,
    timeout: option.Timeout = None,
    memory_limit: option.MemoryLimit = None,
    config: option.Config = None,
    force: option.Force = None,
) -> "Run":
    """Find, name and test the emerging areas of a literature, as ``graphmp areas`` does.

    The topics come from Louvain clustering [1]_. It also writes report.html.

    Returns
    -------
    Run
        The tables that were written, and which slices were computed.

    References
    ----------
    .. [1] V. D. Blondel, J.-L. Guillaume, R. Lambiotte and E. Lefebvre, "Fast unfolding of
       communities in large networks", Journal of Statistical Mechanics, 2008.

    Examples
    --------
    >>> import pandas as pd
    >>> import pipeline
    >>> papers = pd.DataFrame({"paper": list("abcde"), "year": [2020, 2020, 2021, 2021, 2021]})
    >>> citations = pd.DataFrame({"citing": list("cde"), "cited": list("aaa")})
    >>> run = pipeline.areas(citations, papers, "areas", last=1)
    >>> run.members["node"].to_pylist()
    ['a']
    """
    from pipeline.emerging import find_emerging

    return find_emerging(parse_options(AreaOptions, areas, locals()), Progress(), client)


@with_options
def citations(
    citations: option.Citations = None,
    papers: option.Papers = None,
    out: option.Out = None,
    *,
    client: Any = None,
    works: option.Works = None,
    arxiv_ids: option.ArxivIds = None,
    baseline: option.Baseline = None,
    period: option.CitationPeriod = None,
    outside: option.Outside = None,
    column: option.PaperColumn = None,
    workers: option.Workers = None,
    scheduler: option.Scheduler = None,
    scheduler_file: option.SchedulerFile = None,
    timeout: option.Timeout = None,
    memory_limit: option.MemoryLimit = None,
    config: option.Config = None,
    force: option.Force = None,
) -> "CitationTables":
    """Write a literature as the edges and nodes that `run` reads, as ``graphmp citations`` does.

    Each paper gets its citations in each period, and the baseline for an expectation-based scan
    statistic [1]_.

    Returns
    -------
    CitationTables
        The paths of the two tables, and a summary of what was read.

    References
    ----------
    .. [1] D. B. Neill, A. W. Moore, M. Sabhnani and K. Daniel, "Detection of emerging space-time
       clusters", KDD 2005.

    Examples
    --------
    >>> import pandas as pd
    >>> import pipeline
    >>> lake = pd.DataFrame({"src": list("bcd"), "dst": list("aaa"), "year": [2020, 2021, 2021]})
    >>> tables = pipeline.citations(lake, out="tables")
    >>> pd.read_parquet(tables.nodes).query("observed > 0")[["slice", "node", "observed"]]
       slice node  observed
    0   2020    a         1
    2   2021    a         2
    """
    from pipeline.literature import make_slices

    options = parse_options(CitationOptions, _citations, locals())
    return make_slices(options, Progress(), client)


_citations = citations  # inside the function, that name is its first argument's


@with_options
def fit(
    edges: option.Edges = None,
    nodes: option.AnyNodes = None,
    out: option.Out = None,
    *,
    client: Any = None,
    column: option.LengthColumn = None,
    slice: option.Slice = None,
    last: option.Last = None,
    cost: option.Cost = None,
    k: option.SupportK = None,
    g: option.SupportG = None,
    budget: option.Budget = None,
    max_iter: option.MaxIter = None,
    workers: option.Workers = None,
    scheduler: option.Scheduler = None,
    scheduler_file: option.SchedulerFile = None,
    timeout: option.Timeout = None,
    memory_limit: option.MemoryLimit = None,
    config: option.Config = None,
    force: option.Force = None,
) -> "Run":
    """Minimise a cost of your own in each time slice, as ``graphmp fit`` does.

    Each slice is a task that calls `graphmp.graph_mp`, which is Graph-MP [1]_.

    Returns
    -------
    Run
        The tables "fits" and "estimates" as they were written, and which slices were computed.

    References
    ----------
    .. [1] F. Chen and B. Zhou, "A generalized matching pursuit approach for graph-structured
       sparsity", IJCAI 2016.

    Examples
    --------
    >>> from pathlib import Path
    >>> import pandas as pd
    >>> import pipeline
    >>> _ = Path("squares.py").write_text('''
    ... import graphmp, scipy.sparse
    ... def cost(nodes):
    ...     identity = scipy.sparse.eye_array(len(nodes))
    ...     return graphmp.LeastSquares(identity, nodes["reading"].to_numpy())
    ... ''')
    >>> edges = pd.DataFrame({"src": ["a", "b", "c"], "dst": ["b", "c", "d"]})
    >>> nodes = pd.DataFrame({"node": ["a", "b", "c", "d"], "reading": [0, 9, -7, 1]})
    >>> pipeline.fit(edges, nodes, "fitted", cost="squares:cost", k=2).to_pandas("estimates")
      slice node    x
    0   all    b  9.0
    1   all    c -7.0
    """
    from pipeline.fitting import fit_slices

    return fit_slices(parse_options(FitOptions, fit, locals()), Progress(), client)


def __getattr__(name: str) -> Any:
    """Import a class of results only when it is asked for, since it loads Arrow and Dask."""
    modules = {"Run": "pipeline.publishing", "CitationTables": "pipeline.literature"}
    if name not in modules:
        raise AttributeError(f"module 'pipeline' has no attribute {name!r}")
    return getattr(import_module(modules[name]), name)
