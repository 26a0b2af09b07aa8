"""The input tables, and the roles that their columns play."""

from dataclasses import dataclass, replace
from typing import Literal

Content = Literal["id", "slice", "count", "number", "label", "date", "text", "references"]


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

    def role(self, name: str) -> Role:
        return next(role for role in self.roles if role.name == name)


_LABEL = Role("label", "label", ("title", "name"), may_be_absent=True)

EDGES = TableSpec(
    "edges",
    (
        Role("src", "id", ("source", "from", "fromnodeid")),
        Role("dst", "id", ("target", "to", "tonodeid")),
        Role("slice", "slice"),
        Role("since", "slice"),
        Role("weight", "number", is_named_only=True),
    ),
    required=(("src",), ("dst",)),
    alternatives=("slice", "since"),
    with_both="ambiguous",
    is_edge_list=True,
)
NODES = TableSpec(
    "nodes",
    (
        Role("node", "id"),
        Role("slice", "slice"),
        Role("observed", "count"),
        Role("expected", "count"),
        Role("population", "count"),
        Role("value", "number"),
        _LABEL,
    ),
    required=(("node",), ("observed", "value")),
    alternatives=("expected", "population"),
)
CITATIONS = TableSpec(
    "citations",
    (
        Role("citing", "id", ("src", "source", "from", "fromnodeid")),
        Role("cited", "id", ("dst", "target", "to", "tonodeid")),
    ),
    required=(("citing",), ("cited",)),
    is_edge_list=True,
    is_literature=True,
)
DATED_CITATIONS = replace(
    CITATIONS,
    roles=(
        *CITATIONS.roles,
        Role("creation", "date", ("citing_date", "citing_year", "date", "year")),
        Role("cited_date", "date", ("cited_year",)),
        Role("timespan", "text"),
    ),
    required=(*CITATIONS.required, ("creation",)),
    alternatives=("cited_date", "timespan"),
)
PAPERS = TableSpec(
    "papers",
    (
        Role("paper", "id"),
        Role("year", "date", may_be_absent=True),
        Role("date", "date", may_be_absent=True),
        Role("month", "text", may_be_absent=True),
        _LABEL,
        Role("doi", "text", is_named_only=True, may_be_absent=True),
        Role("updated", "text", is_named_only=True, may_be_absent=True),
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
