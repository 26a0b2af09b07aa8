"""The options of `detect`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from graphmp.settings import SPACE_TIME, STATISTICS, Settings, columns_read, one_of
from pipeline.options.parsing import (
    JOB_NAMES,
    JobOptions,
    as_input_error,
    as_list,
    flag,
    given_values,
    job_options,
    required_table,
)
from storage.errors import InputError

MISSING_NODES = ("connect", "drop", "error")
# The choices of each option that says how rows are read. The first is the default.
ROW_RULES = {
    "absent_rows": ("missing", "zero"),
    "repeated_rows": ("error", "sum"),
    "suppressed": ("error", "drop"),
}
CALENDAR_PERIODS = ("day", "week", "month", "year")
TABLES = ("edges", "nodes", "baselines", "points")
SEARCH_NAMES = tuple(item.name for item in fields(Settings))


@dataclass(frozen=True, kw_only=True)
class Options(JobOptions):
    inputs: Mapping[str, Any]  # each given table's path, or the table itself
    searches: tuple[Settings, ...]  # one for each statistic
    missing_nodes: str = "connect"
    row_rules: Mapping[str, str]  # only the rules that differ from the default
    period: str | None = None
    names_null: bool = False  # whether --null was given; if not, the input may choose it

    def tables(self) -> tuple[Any, ...]:
        return tuple(self.inputs.values())

    @property
    def statistics(self) -> list[str]:
        return [search.statistic for search in self.searches]

    @property
    def columns_read(self) -> set[str]:
        return columns_read(self.statistics)

    @property
    def is_space_time(self) -> bool:
        return self.searches[0].null == SPACE_TIME

    def with_null(self, null: str) -> "Options":
        return replace(self, searches=tuple(replace(each, null=null) for each in self.searches))

    def decisive(self) -> dict[str, Any]:
        search = {name: v for name, v in asdict(self.searches[0]).items() if v is not None}
        rows = {"missing_nodes": self.missing_nodes, **self.row_rules}
        rows |= {"period": self.period} if self.period else {}
        return {**search, "statistic": self.statistics, **rows}


@as_input_error()
def parse_options(given: Mapping[str, Any]) -> Options:
    """Return the checked options of `detect`, from values that are named as their flags are."""
    names = *TABLES, *SEARCH_NAMES, "missing_nodes", "period", *ROW_RULES, *JOB_NAMES
    values = given_values(given, names)
    if "period" in values:
        one_of("--period", values["period"], CALENDAR_PERIODS)
    needed = {"nodes", "points" if "points" in values else "edges", *values}
    rules = {name: values.get(name, choices[0]) for name, choices in ROW_RULES.items()}
    for name, rule in rules.items():
        one_of(flag(name), rule, ROW_RULES[name])
    missing_nodes = values.get("missing_nodes", Options.missing_nodes)
    one_of("--missing-nodes", missing_nodes, MISSING_NODES)
    return Options(
        inputs={name: required_table(name, values) for name in TABLES if name in needed},
        row_rules={name: rule for name, rule in rules.items() if rule != ROW_RULES[name][0]},
        searches=_searches(values),
        missing_nodes=missing_nodes,
        period=values.get("period"),
        names_null="null" in values,
        **job_options(values),
    )


def _searches(values: dict[str, Any]) -> tuple[Settings, ...]:
    statistics = as_list(values.get("statistic", Settings.statistic))
    if not statistics:
        raise InputError(f"give at least one statistic: choose from {', '.join(STATISTICS)}")
    for statistic in statistics:
        one_of("statistic", statistic, STATISTICS)
    shared = {name: values[name] for name in SEARCH_NAMES if name in values and name != "statistic"}
    if isinstance(within := shared.get("within"), str) and within.isdecimal():
        shared["within"] = int(within)
    return tuple(Settings(statistic=name, **shared) for name in STATISTICS if name in statistics)
