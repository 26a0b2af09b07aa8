"""What results with tables of findings and members share: pandas, notebooks and plots."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from graphmp.display import html_table, optional, plot_history, plot_members
from graphmp.settings import one_of

ID_COLUMNS = ("node", "parent", "paper", "src", "dst")  # in any table
FIGURES = ("score", "size", "pieces", "observed", "expected", "upper_bound", "p_value")
SUMMARY = pa.schema(
    {"statistic": pa.string(), "rank": pa.int64()}
    | {name: pa.int64() if name in ("size", "pieces") else pa.float64() for name in FIGURES}
)
# The columns that the findings of areas have beside those of `detect`.
AREA_COLUMNS = pa.schema(
    {"area": pa.int64(), "name": pa.string(), "citers": pa.int64(), "topic_papers": pa.int64()}
    | {"topic_expected": pa.float64(), "stability": pa.float64(), "caution": pa.string()}
)
_ROUNDING = 1e-9  # the share of a total that adding it up in another order may change


class FindingTables:
    """Methods for a result that has the Arrow tables `findings`, `members` and `citers`."""

    findings: pa.Table
    members: pa.Table
    citers: pa.Table | None

    @property
    def tables(self) -> dict[str, pa.Table]:
        """Every table, by its name."""
        own = {"findings": self.findings, "members": self.members, "citers": self.citers}
        return {name: table for name, table in own.items() if table is not None}

    def to_pandas(self, table: str | None = None) -> Any:
        """Return one of the tables as a pandas DataFrame.

        Parameters
        ----------
        table : str, optional
            The name of one of the `tables`. The default is the first: the findings, or the fits.

        Returns
        -------
        pandas.DataFrame
            A copy of that table.

        Raises
        ------
        ImportError
            If pandas is not installed.
        """
        table = table or next(iter(self.tables))
        one_of("table", table, self.tables)
        optional("pandas", "pandas")
        return self.tables[table].to_pandas()

    def plot(
        self,
        slice: Any = None,
        rank: int = 1,
        *,
        statistic: str | None = None,
        positions: Mapping[Hashable, Any] | None = None,
        ax: Any = None,
    ) -> Any:
        """Draw one finding as a graph, with each member coloured by its excess.

        Parameters
        ----------
        slice : optional
            The finding's time slice. The default is the newest.
        rank : int, default 1
            The finding's rank in that slice.
        statistic : str, optional
            The finding's statistic. The default is the first of the run.
        positions : mapping, pandas.DataFrame or array of shape (n, 2), optional
            The x and y of each node, by its key, index or row. All are then drawn, as a map.
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes with the drawing.

        Raises
        ------
        ValueError
            If there is no such finding.
        ImportError
            If matplotlib is not installed.
        """
        if "findings" not in self.tables:
            raise ValueError("these results have no findings to draw")
        rows = self.findings.to_pylist()
        name = str(rows[-1]["slice"] if slice is None else slice)
        wanted = name, rank, statistic or rows[0]["statistic"]
        start = 0
        for row in rows:  # the members of one finding follow those of the one before
            if (str(row["slice"]), row["rank"], row["statistic"]) == wanted:
                members = self.members.slice(start, row["size"]).to_pydict()
                title = f"{row.get('name') or f'Rank {rank}'} in {name}: score {row['score']:.4g}"
                return plot_members(members, row["statistic"], title, positions, ax)
            start += row["size"]
        raise ValueError("there is no finding in slice {} with rank {} for {}".format(*wanted))

    def plot_history(self, area: int | None = None, *, ax: Any = None) -> Any:
        """Draw the share of the papers that an emerging area's topic had in each period.

        The bars are for up to twelve periods, and end with the last in which the area was found.

        Parameters
        ----------
        area : int, optional
            An id from the column `area` of the findings. The default is the strongest area of the
            newest period that has one.
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes with the chart.

        Raises
        ------
        ValueError
            If the results have no such area, or no history of it.
        ImportError
            If matplotlib is not installed.
        """
        rows = [row for row in self.findings.to_pylist() if row.get("area") is not None]
        rows = [row for row in rows if (row["rank"] == 1 if area is None else row["area"] == area)]
        if not rows:
            raise ValueError(f"these results have no area{'' if area is None else f' {area}'}")
        return plot_history(*self._history(rows[-1]), rows[-1]["name"], ax)

    def _history(self, finding: Mapping[str, Any]) -> tuple[list[Any], list[int], list[int]]:
        """Return an area's periods, its topic's papers in each, and all citing papers in each."""
        raise NotImplementedError

    def _repr_html_(self) -> str | None:
        return html_table(self.to_pandas)


def with_area_ids(tables: Mapping[str, pa.Table]) -> dict[str, pa.Table]:
    """Add to numbered findings the first period of each area, and to the topics their areas."""
    findings, topics = (
        tables[name].select([other for other in tables[name].column_names if other != added])
        for name, added in (("findings", "since"), ("topics", "area"))
    )
    ids = findings["area"].combine_chunks()
    first_rows = pc.index_in(ids, ids, skip_nulls=True)
    # An area's rank is the number of its topic.
    keys = zip(findings["slice"].to_pylist(), findings["rank"].to_pylist(), strict=True)
    by_rank = dict(zip(keys, ids.to_pylist(), strict=True))
    keys = zip(topics["slice"].to_pylist(), topics["topic"].to_pylist(), strict=True)
    return {
        **tables,
        "findings": findings.append_column("since", findings["slice"].take(first_rows)),
        "topics": topics.append_column("area", pa.array(map(by_rank.get, keys), pa.int64())),
    }


def with_relative_risk(findings: pa.Table, details: Sequence[Mapping[str, Any]]) -> pa.Table:
    """Return the findings with `relative_risk` filled in. `details` has each slice's totals."""
    numbers = pc.index_in(findings["slice"], pc.unique(findings["slice"])).to_pylist()
    risks = []
    for number, row in zip(numbers, findings.drop_columns("slice").to_pylist(), strict=True):
        totals = details[number]["totals"].get(str(row.get("duration") or 1))
        risks.append(_relative_risk(row, *totals) if totals else None)
    at = findings.column_names.index("relative_risk")
    return findings.set_column(at, "relative_risk", pa.array(risks, pa.float64()))


def _relative_risk(finding: Mapping[str, Any], observed: float, expected: float) -> float | None:
    """Return observed over expected inside a finding, divided by the same outside it."""
    if not finding["observed"] or not finding["expected"]:
        return None
    rest = observed - finding["observed"], expected - finding["expected"]
    if rest[1] <= _ROUNDING * expected:
        return None
    if rest[0] <= _ROUNDING * observed:
        return math.inf
    return finding["observed"] / finding["expected"] / (rest[0] / rest[1])
