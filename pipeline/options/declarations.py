"""Every option of the jobs, declared once.

A job takes the options that its function in `pipeline` names. Its flags, the keys of its config
file, its help and its docstring all follow from that. In a help text, another option's name stands
between backticks.
"""

import os
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from graphmp.settings import BASELINES, METHODS, NULLS, SIZES, STATISTICS, AreaSettings, Settings
from pipeline.options.jobs import Resources
from pipeline.options.values import (
    ADDRESS,
    BYTES,
    COLUMNS,
    FILE,
    FOLDER,
    FUNCTION,
    LENGTH,
    NAMES,
    NUMBER,
    POSITIVE,
    SECONDS,
    SWITCH,
    TABLE,
    WHOLE,
    WIDTH,
    Option,
    choice,
)

TABLES, SEARCH, TRUST, RUNNING = "Tables", "Search", "Significance", "Running"
_Path = str | os.PathLike[str] | None
_Columns = Mapping[str, str | Sequence[str]] | Sequence[str] | None

# These are for every job.
Out = Annotated[_Path, Option(TABLES, FOLDER, "The folder or URL to write the results to.")]
Workers = Annotated[
    int | None,
    Option(
        RUNNING,
        POSITIVE,
        "The number of threads on this machine. The default is one for each core, if memory "
        "allows.",
    ),
]
Scheduler = Annotated[str | None, Option(RUNNING, ADDRESS, "A Dask scheduler to run on.")]
SchedulerFile = Annotated[
    _Path, Option(RUNNING, FILE, "The scheduler file of a Dask cluster to run on.")
]
Timeout = Annotated[
    float | None,
    Option(
        RUNNING,
        SECONDS,
        "The seconds to wait for a scheduler, for workers, or for storage that is down.",
        Resources.timeout,
    ),
]
MemoryLimit = Annotated[
    int | str | None,
    Option(
        RUNNING,
        BYTES,
        "The memory that the run may use, such as 8GB. The default is all that there is.",
    ),
]
Config = Annotated[
    _Path, Option(RUNNING, FILE, "A TOML file of options. Any that are given here take precedence.")
]
Force = Annotated[
    bool | None,
    Option(
        RUNNING,
        SWITCH,
        "Compute everything again, even if it is up to date, and accept a period that has lost "
        "all its edges.",
        False,
    ),
]

# These are for the jobs that search slices.
Slice = Annotated[
    Any,
    Option(TABLES, NAMES, "Run only this time slice, and keep the earlier results of the others."),
]
Last = Annotated[
    int | None,
    Option(
        TABLES,
        POSITIVE,
        "Run only this many of the newest slices, and keep the earlier results of the others.",
    ),
]
Seed = Annotated[
    int | None, Option(SEARCH, WHOLE, "The seed of all random choices.", Settings.seed)
]

# These are for a graph with counts.
Edges = Annotated[
    Any,
    Option(
        TABLES,
        TABLE,
        "The table of edges, with the columns src and dst: a file, a folder, a glob or a URL.",
    ),
]
Nodes = Annotated[
    Any,
    Option(
        TABLES,
        TABLE,
        "The table with the columns node and observed, and perhaps slice, and expected or "
        "population.",
    ),
]
Count = Annotated[
    str | None,
    choice(
        TABLES,
        ("incoming", "outgoing", "both"),
        "Count each node's edges in each slice, in place of `nodes`. A column or a folder named "
        "year, date or since must date the edges.",
    ),
]
Baseline = Annotated[
    str | None,
    choice(
        TABLES,
        BASELINES,
        "What a node whose edges are counted is expected to get: a share by its age and its last "
        "count, or the mean.",
        BASELINES[0],
    ),
]
Column = Annotated[
    _Columns, Option(TABLES, COLUMNS, "Say which column plays a role, such as observed=cases.")
]
Baselines = Annotated[
    Any, Option(TABLES, TABLE, "A separate table of populations or of expected counts.")
]
Points = Annotated[
    Any,
    Option(
        TABLES,
        TABLE,
        "A table of coordinates, for a map in the report. Without `edges`, neighbouring points are "
        "linked.",
    ),
]
Period = Annotated[
    str | None,
    choice(TABLES, ("day", "week", "month", "year"), "Add dated rows up by this calendar period."),
]
MissingNodes = Annotated[
    str | None,
    choice(
        TABLES,
        ("connect", "drop", "error"),
        "What to do with a node that is in the edges but not in the nodes table.",
        "connect",
    ),
]
AbsentRows = Annotated[
    str | None,
    choice(
        TABLES, ("missing", "zero"), "What it means if a node has no row in a slice.", "missing"
    ),
]
RepeatedRows = Annotated[
    str | None,
    choice(
        TABLES,
        ("error", "sum"),
        "What to do if a node has several rows in a slice. With `count`, an edge that repeats in a "
        "slice counts once, unless this is sum.",
        "error",
    ),
]
Suppressed = Annotated[
    str | None,
    choice(
        TABLES, ("error", "drop"), "What to do with a count that is withheld, such as <5.", "error"
    ),
]
K = Annotated[
    int | None, Option(SEARCH, WHOLE, "The largest number of nodes in a finding.", Settings.k)
]
G = Annotated[
    int | None,
    Option(SEARCH, WHOLE, "The largest number of connected components in a finding.", Settings.g),
]
Statistic = Annotated[
    str | Sequence[str] | None,
    Option(SEARCH, NAMES, "The scan statistic to maximise.", Settings.statistic, tuple(STATISTICS)),
]
Method = Annotated[
    str | None,
    choice(
        SEARCH,
        METHODS,
        "Graph-MP from a few starts with local search, or as in its paper's Algorithm 1.",
        Settings.method,
    ),
]
Effort = Annotated[
    int | None,
    Option(SEARCH, WHOLE, "A higher effort takes longer, and may score more.", Settings.effort),
]
Gap = Annotated[
    float | None,
    Option(SEARCH, NUMBER, "Prove that the score is within this share of the best, such as 0.01."),
]
Size = Annotated[
    str | None,
    choice(
        SEARCH,
        SIZES,
        "Take the size that scores best, or one that leaves out nodes that only add noise.",
        Settings.size,
    ),
]
Within = Annotated[
    int | str | None,
    Option(
        SEARCH,
        WIDTH,
        "Keep each component among this many nodes nearest to some centre. With auto, the data "
        "decides its shape and size, which is the best choice for most uses.",
    ),
]
Span = Annotated[
    int | None,
    Option(SEARCH, WHOLE, "Let a finding last up to this many slices, ending with its own."),
]
Top = Annotated[
    int | None,
    Option(
        SEARCH, WHOLE, "The number of disjoint findings for each slice and statistic.", Settings.top
    ),
]
Replicates = Annotated[
    int | None,
    Option(
        TRUST,
        WHOLE,
        "Compute p-values from up to this many Monte Carlo replicates, such as 999.",
        Settings.replicates,
    ),
]
Null = Annotated[
    str | None,
    choice(
        TRUST,
        NULLS,
        f"The null model from which replicates are drawn. The default is {Settings.null}, or "
        "space-time for a dated SaTScan case file with no population.",
    ),
]

# These are for a literature.
Works = Annotated[
    Any,
    Option(
        TABLES,
        TABLE,
        "An export with references, from Web of Science, Scopus, OpenAlex or the like. It may be a "
        "file, a folder or an archive.",
    ),
]
Citations = Annotated[
    Any,
    Option(
        TABLES,
        TABLE,
        "The table of citations, with the columns citing and cited, or src and dst. Without "
        "`papers`, a column or a folder named year or date must date them.",
    ),
]
Papers = Annotated[
    Any,
    Option(TABLES, TABLE, "The table with the columns paper, year or date, and perhaps title."),
]
PaperColumn = Annotated[
    _Columns, Option(TABLES, COLUMNS, "Say which column plays a role, such as year=published.")
]
ArxivIds = Annotated[
    bool | None, Option(TABLES, SWITCH, "Take each paper's year from its arXiv id.", False)
]
CitationPeriod = Annotated[
    str | None, choice(TABLES, ("year", "quarter", "month"), "The length of a time slice.", "year")
]
Outside = Annotated[
    str | None,
    choice(TABLES, ("drop", "keep"), "What to do with cited works that the input lacks.", "drop"),
]
AreaK = Annotated[
    int | None,
    Option(SEARCH, WHOLE, "The largest number of rising papers in an area.", AreaSettings.k),
]
AreaTop = Annotated[
    int | None, Option(SEARCH, WHOLE, "The number of areas in each period.", AreaSettings.top)
]
Permutations = Annotated[
    int | None,
    Option(
        SEARCH,
        WHOLE,
        "The largest number of permutations for a p-value. With 0 there are no p-values.",
        AreaSettings.replicates,
    ),
]

# These are for a cost of the user's own.
AnyNodes = Annotated[
    Any,
    Option(TABLES, TABLE, "The table with the columns node, perhaps slice, and any for the cost."),
]
LengthColumn = Annotated[
    _Columns, Option(TABLES, COLUMNS, "Say which column plays a role, such as length=km.")
]
Cost = Annotated[
    str | None,
    Option(
        SEARCH,
        FUNCTION,
        "A function in a Python module of yours. It is called with each slice's nodes as an Arrow "
        "table, and returns the cost to minimise.",
    ),
]
SupportK = Annotated[
    int | None, Option(SEARCH, POSITIVE, "The largest number of nodes in the support of x.")
]
SupportG = Annotated[
    int | None,
    Option(SEARCH, POSITIVE, "The largest number of connected components in the support.", 1),
]
Budget = Annotated[
    float | None,
    Option(
        SEARCH,
        LENGTH,
        "The most that the lengths of the edges that connect the support may add up to.",
    ),
]
MaxIter = Annotated[
    int | None, Option(SEARCH, POSITIVE, "The largest number of iterations in a slice.", 50)
]
