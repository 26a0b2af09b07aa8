"""The options of `detect`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from graphmp.settings import STATISTICS, Settings, one_of
from pipeline.options.parsing import (
    JOB_NAMES,
    JobOptions,
    as_input_error,
    as_list,
    given_values,
    job_options,
    required_table,
)
from storage.errors import InputError

MISSING_NODES = ("connect", "drop", "error")
SEARCH_NAMES = tuple(item.name for item in fields(Settings))


@dataclass(frozen=True, kw_only=True)
class Options(JobOptions):
    edges: Any  # a path, or a table in memory
    nodes: Any
    searches: tuple[Settings, ...]  # one for each statistic
    missing_nodes: str = "connect"

    def tables(self) -> tuple[Any, ...]:
        return self.edges, self.nodes

    def decisive(self) -> dict[str, Any]:
        statistics = [search.statistic for search in self.searches]
        search = {name: v for name, v in asdict(self.searches[0]).items() if v is not None}
        return {**search, "statistic": statistics, "missing_nodes": self.missing_nodes}


@as_input_error()
def parse_options(given: Mapping[str, Any]) -> Options:
    """Check options that are named as their flags are."""
    values = given_values(given, ("edges", "nodes", *SEARCH_NAMES, "missing_nodes", *JOB_NAMES))
    missing_nodes = values.get("missing_nodes", Options.missing_nodes)
    one_of("--missing-nodes", missing_nodes, MISSING_NODES)
    return Options(
        edges=required_table("edges", values),
        nodes=required_table("nodes", values),
        searches=_searches(values),
        missing_nodes=missing_nodes,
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
    search = Settings(**shared)
    return tuple(replace(search, statistic=name) for name in STATISTICS if name in statistics)
