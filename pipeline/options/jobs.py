"""The options of each job in the form that its steps read, and the rules between options."""

import shlex
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, Self, TypeVar

from graphmp.settings import BASELINES, SPACE_TIME, STATISTICS, AreaSettings, Settings, columns_read
from pipeline.options.values import flag
from storage.errors import InputError, redacted

Values = Mapping[str, Any]  # checked ones by name, with the defaults, and with none that is None
T = TypeVar("T")
# The options of each group exclude each other.
PLACES, SELECTIONS = ("workers", "scheduler", "scheduler_file"), ("slice", "last")
# The choices that change how rows are read.
ROW_RULES = {"absent_rows": "zero", "repeated_rows": "sum", "suppressed": "drop"}


@dataclass(frozen=True)
class Resources:
    """The threads or the cluster on which a run's tasks go. None of this changes a result."""

    workers: int | None = None
    scheduler: str | None = None
    scheduler_file: str | None = None
    memory_limit: int | None = None
    # Seconds to wait for a scheduler or a failing store. Longer outlasts more outages, but reports
    # a wrong address later.
    timeout: float = 30


@dataclass(frozen=True, kw_only=True)
class JobOptions:
    """The options that all jobs have in common."""

    inputs: Mapping[str, Any]  # each given table's path, or the table itself
    out: str
    slices: tuple[str, ...]
    last: int | None = None
    period: str | None = None
    columns: Mapping[str, str]
    force: bool
    resources: Resources

    @classmethod
    def of(cls, values: Values) -> Self:
        """Return the options. Raise ValueError if they do not go together."""
        raise NotImplementedError

    @classmethod
    def _with_shared(cls, values: Values, tables: tuple[str, ...], **own: Any) -> Self:
        _require("out", values)
        for rivals in (PLACES, SELECTIONS):
            if len(chosen := [flag(name) for name in rivals if name in values]) > 1:
                raise InputError(f"{' and '.join(chosen)} exclude each other: give one of them")
        shared = {
            "inputs": {name: values[name] for name in tables if name in values},
            "slices": values.get("slice", ()),
            "columns": values.get("column", {}),
            "resources": _filled(Resources, values),
        }
        return _filled(cls, {**values, **shared, **own})

    @property
    def keeps_others(self) -> bool:
        """Return whether only some slices are run, and the others keep their earlier results."""
        return bool(self.slices or self.last)

    def decisive(self) -> dict[str, Any]:
        """Return the options on which a slice's findings depend, under their flags' names."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Options(JobOptions):
    """The options of `detect`."""

    searches: tuple[Settings, ...]  # one for each statistic
    count: str | None = None
    baseline: str
    missing_nodes: str
    row_rules: Mapping[str, str]  # only the rules that differ from the default
    names_null: bool  # whether --null was given; if not, the input may choose it

    @classmethod
    def of(cls, values: Values) -> Self:
        if "points" not in values or "count" in values:
            _require("edges", values)
        if "count" not in values and values["baseline"] != BASELINES[0]:
            raise InputError("--baseline needs --count. For a table of baselines, use --baselines.")
        for name in ("nodes", "baselines") if "count" in values else ():
            if name in values:
                raise InputError(
                    f"--count works out the counts and their baselines, so leave out {flag(name)}."
                )
        if "nodes" not in values and "count" not in values:
            _require("nodes", values, _counting_instead(values) if "edges" in values else "")
        chosen = [name for name in STATISTICS if name in values["statistic"]]
        return cls._with_shared(
            values,
            ("edges", "nodes", "baselines", "points"),
            searches=tuple(_filled(Settings, {**values, "statistic": name}) for name in chosen),
            row_rules={name: rule for name, rule in ROW_RULES.items() if values[name] == rule},
            names_null="null" in values,
        )

    @property
    def statistics(self) -> list[str]:
        return [search.statistic for search in self.searches]

    @property
    def columns_read(self) -> set[str]:
        return columns_read(self.statistics)

    @property
    def is_space_time(self) -> bool:
        return self.searches[0].null == SPACE_TIME

    def with_null(self, null: str) -> Self:
        return replace(self, searches=tuple(replace(each, null=null) for each in self.searches))

    def decisive(self) -> dict[str, Any]:
        search = {name: v for name, v in asdict(self.searches[0]).items() if v is not None}
        rows = {"missing_nodes": self.missing_nodes, **self.row_rules}
        rows |= {"period": self.period} if self.period else {}
        rows |= {"count": self.count, "baseline": self.baseline} if self.count else {}
        return {**search, "statistic": self.statistics, **rows}


@dataclass(frozen=True, kw_only=True)
class LiteratureOptions(JobOptions):
    """The options with which `citations` and `areas` read a literature."""

    period: str
    arxiv_ids: bool
    outside: str

    @classmethod
    def of(cls, values: Values) -> Self:
        if ("works" in values) == ("citations" in values):
            raise InputError("Give either --works, or --citations: as a flag or in --config.")
        if ("works" in values) + ("papers" in values) + values["arxiv_ids"] > 1:
            raise InputError(
                "The papers' years come from --works, --papers or --arxiv-ids: give one."
            )
        return cls._with_shared(values, ("works", "citations", "papers"))

    def decisive(self) -> dict[str, Any]:
        return {"arxiv_ids": self.arxiv_ids, "period": self.period, "outside": self.outside}


@dataclass(frozen=True, kw_only=True)
class CitationOptions(LiteratureOptions):
    baseline: str

    def decisive(self) -> dict[str, Any]:
        return {"baseline": self.baseline} | super().decisive()


@dataclass(frozen=True, kw_only=True)
class AreaOptions(LiteratureOptions):
    settings: AreaSettings

    @classmethod
    def of(cls, values: Values) -> Self:
        return super().of({**values, "settings": _filled(AreaSettings, values)})

    def decisive(self) -> dict[str, Any]:
        return asdict(self.settings) | super().decisive()


@dataclass(frozen=True, kw_only=True)
class FitOptions(JobOptions):
    """The options of `fit`."""

    cost: str
    cost_source: str = ""  # a digest of its files, once the job has read them
    k: int
    g: int
    budget: float | None = None
    max_iter: int

    @classmethod
    def of(cls, values: Values) -> Self:
        for name in ("edges", "nodes", "cost", "k"):
            _require(name, values)
        if "budget" not in values and {"length", "edges.length"} & set(values.get("column", ())):
            raise InputError("--column length needs --budget: the most that the lengths add up to.")
        return cls._with_shared(values, ("edges", "nodes"))

    @property
    def limits(self) -> dict[str, Any]:
        """Return the arguments for `graph_mp`."""
        return {"k": self.k, "g": self.g, "budget": self.budget, "max_iter": self.max_iter}

    def decisive(self) -> dict[str, Any]:
        return {"cost": self.cost, "cost_source": self.cost_source, **self.limits}


def _filled(kind: type[T], values: Values) -> T:
    """Return a dataclass with those of the values that it has a field for."""
    names = (each.name for each in fields(kind))  # type: ignore[arg-type]
    return kind(**{name: values[name] for name in names if name in values})


def _counting_instead(values: Values) -> str:
    """Return advice with the command that counts the edges that were given."""
    edges = values["edges"] if isinstance(values["edges"], str) else "EDGES"
    words = ["graphmp", "detect", "--edges", redacted(edges), "--count", "incoming"]
    for role, name in values.get("column", {}).items():
        words += ["--column", f"{role}={name}"]
    words += ["--period", values["period"]] if "period" in values else []
    words += ["--k", str(values["k"]), "--out", redacted(values.get("out", "out"))]
    return f". If the edges are dated, you can count them instead:\n{shlex.join(words)}"


def _require(name: str, values: Values, advice: str = "") -> None:
    if name not in values:
        raise InputError(f"missing option {flag(name)}: give it as a flag or in --config{advice}")
