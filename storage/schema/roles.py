"""The input tables, and the roles that their columns play."""

from dataclasses import dataclass, replace
from typing import Literal

Content = Literal[
    "id",
    "slice",
    "count",
    "number",
    "chance",
    "length",
    "any",
    "stratum",
    "label",
    "date",
    "text",
    "list",
    "references",
]
OWN = "column:"  # with a column's name after it, the role of one that is handed on as it is


@dataclass(frozen=True)
class Role:
    """What a column is for. A column called `name` is preferred to one called by an alias."""

    name: str
    content: Content
    aliases: tuple[str, ...] = ()
    is_named_only: bool = False  # it takes a column only from `--column`, or from a known source
    may_be_absent: bool = False  # from some of a table's files


@dataclass(frozen=True)
class TableSpec:
    """One kind of input table."""

    name: str
    roles: tuple[Role, ...]
    required: tuple[tuple[str, ...], ...]  # at least one role of each group
    alternatives: tuple[str, ...] = ()  # two roles, and what it means to have both:
    with_both: Literal["first", "both", "ambiguous"] = "first"
    is_edge_list: bool = False  # may come without a header; rows are not numbered
    is_literature: bool = False  # ids follow their schemes, and bad records are dropped
    is_companion: bool = False  # of the nodes table, whose `--column` choices need not fit it
    has_withheld: bool = False  # a count such as `<5` is read as NaN
    takes_all: bool = False  # the columns that have no other role get an `OWN` one

    def role(self, name: str) -> Role:
        if name.startswith(OWN):
            return Role(name, "any")
        return next(role for role in self.roles if role.name == name)


_LABEL = Role("label", "label", ("title", "name"), may_be_absent=True)
_DATES = ("date", "dt")
STRATA = ("stratum", *(f"stratum {number}" for number in range(2, 11)))
COVARIATES = tuple(f"covariate #{number}" for number in range(1, 11))
_STRATA = tuple(
    Role(name, "stratum", (alias,), is_named_only=True)
    for name, alias in zip(STRATA, COVARIATES, strict=True)
)

EDGES = TableSpec(
    "edges",
    (
        Role("src", "id", ("source", "from", "fromnodeid", "county geoid")),
        Role("dst", "id", ("target", "to", "tonodeid", "neighbor geoid")),
        Role("slice", "slice"),
        Role("since", "slice"),
        Role("weight", "number", is_named_only=True),
    ),
    required=(("src",), ("dst",)),
    alternatives=("slice", "since"),
    with_both="ambiguous",
    is_edge_list=True,
)
EDGES_WITH_LENGTHS = replace(EDGES, roles=(*EDGES.roles, Role("length", "length")))


def dated_edges(period: str | None) -> TableSpec:
    """Return the table of edges that must have dates, fine enough for a period if there is one."""
    names = ("year", *_DATES) if period in (None, "year") else (*_DATES, "year")
    roles = (replace(role, aliases=names) if role.name == "since" else role for role in EDGES.roles)
    return replace(EDGES, roles=tuple(roles), required=(*EDGES.required, ("since", "slice")))


NODES = TableSpec(
    "nodes",
    (
        Role("node", "id"),
        Role("slice", "slice"),
        Role("observed", "count"),
        Role("expected", "count"),
        Role("population", "count"),
        Role("value", "number"),
        Role("p_value", "chance", ("p", "pvalue", "pval", "p.value", "p-value")),
        _LABEL,
        *_STRATA,
    ),
    required=(("node",), ("observed", "value", "p_value")),
    alternatives=("expected", "population"),
)
ANY_NODES = TableSpec("nodes", NODES.roles[:2], required=(("node",),), takes_all=True)
BASELINES = TableSpec(
    "baselines",
    (
        Role("node", "id"),
        Role("slice", "slice", ("year", *_DATES)),
        Role("expected", "count"),
        Role("population", "count"),
        *_STRATA,
    ),
    required=(("node",), ("population", "expected")),
    alternatives=("expected", "population"),
    is_companion=True,
)
POINTS = TableSpec(
    "points",
    (
        Role("node", "id", ("id",)),
        Role("x", "number", ("easting",)),
        Role("y", "number", ("northing",)),
        Role("latitude", "number", ("lat", "intptlat")),
        Role("longitude", "number", ("lon", "long", "lng", "intptlong")),
    ),
    required=(("node",), ("x", "latitude"), ("y", "longitude")),
    is_companion=True,
)
CITATIONS = TableSpec(
    "citations",
    (
        Role("citing", "id", ("src", "source", "from", "fromnodeid")),
        Role("cited", "id", ("dst", "target", "to", "tonodeid", "referenced")),
    ),
    required=(("citing",), ("cited",)),
    is_edge_list=True,
    is_literature=True,
)
DATED_CITATIONS = replace(
    CITATIONS,
    roles=(
        *CITATIONS.roles,
        Role("creation", "date", ("citing_date", "citing_year", "date", "year", "since", "dt")),
        Role("cited_date", "date", ("cited_year", "ref_year")),
        Role("timespan", "text"),
    ),
    required=(*CITATIONS.required, ("creation",)),
    alternatives=("cited_date", "timespan"),
)
DESCRIPTIVE = ("keywords", "authors", "venue")
MATCHED_BY = ("doi", "volume", "page", "article")  # besides the first author, year and title
OF_KNOWN_SOURCES = ("early access", "reference count", "paratext", "retracted", "expansion")
PAPERS = TableSpec(
    "papers",
    (
        Role("paper", "id"),
        Role("year", "date", may_be_absent=True),
        Role("date", "date", may_be_absent=True),
        Role("month", "text", may_be_absent=True),
        _LABEL,
        Role("keywords", "list", ("author keywords",), may_be_absent=True),
        Role("authors", "list", ("author",), may_be_absent=True),
        Role("venue", "label", ("journal", "source title"), may_be_absent=True),
        *(
            Role(name, "text", is_named_only=True, may_be_absent=True)
            for name in (*MATCHED_BY, "updated", "exclude", *OF_KNOWN_SOURCES)
        ),
    ),
    required=(("paper",), ("year", "date")),
    alternatives=("year", "date"),
    with_both="both",
    is_literature=True,
)
# Without a column of a known name, the ids are in the column that the references name.
WORKS = replace(
    PAPERS,
    name="works",
    roles=(*PAPERS.roles, Role("references", "references", ("refs", "cites", "cited references"))),
    required=(("year", "date"), ("references",)),
)
DELETED = TableSpec(
    "deleted works", (Role("paper", "id", ("work_id",)),), (("paper",),), is_literature=True
)
