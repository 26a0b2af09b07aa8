"""The options of `citations` and of `areas`, which read a literature in the same way."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

from graphmp.settings import AreaSettings, one_of
from pipeline.options.parsing import (
    JOB_NAMES,
    JobOptions,
    as_input_error,
    given_values,
    job_options,
    parse_switch,
    required_table,
)
from storage.errors import InputError

BASELINES = ("history", "mean")
PERIODS = ("year", "quarter", "month")
OUTSIDES = ("drop", "keep")


@dataclass(frozen=True)
class Reading:
    """What to read, and how. Each table is a path or a table in memory."""

    works: Any = None
    citations: Any = None
    papers: Any = None
    arxiv_ids: bool = False
    period: str = PERIODS[0]
    outside: str = OUTSIDES[0]


@dataclass(frozen=True, kw_only=True)
class LiteratureOptions(JobOptions):
    reading: Reading

    def tables(self) -> tuple[Any, ...]:
        return self.reading.works, self.reading.citations, self.reading.papers

    def decisive(self) -> dict[str, Any]:
        return {name: getattr(self.reading, name) for name in ("arxiv_ids", "period", "outside")}


@dataclass(frozen=True, kw_only=True)
class CitationOptions(LiteratureOptions):
    baseline: str = BASELINES[0]

    def decisive(self) -> dict[str, Any]:
        return {"baseline": self.baseline} | super().decisive()


@dataclass(frozen=True, kw_only=True)
class AreaOptions(LiteratureOptions):
    settings: AreaSettings

    def decisive(self) -> dict[str, Any]:
        return asdict(self.settings) | super().decisive()


READING_NAMES = tuple(item.name for item in fields(Reading))
AREA_NAMES = tuple(item.name for item in fields(AreaSettings))


@as_input_error()
def parse_citation_options(given: Mapping[str, Any]) -> CitationOptions:
    values = given_values(given, (*READING_NAMES, "baseline", *JOB_NAMES))
    baseline = values.get("baseline", CitationOptions.baseline)
    one_of("baseline", baseline, BASELINES)
    return CitationOptions(reading=_reading(values), baseline=baseline, **job_options(values))


@as_input_error()
def parse_area_options(given: Mapping[str, Any]) -> AreaOptions:
    values = given_values(given, (*READING_NAMES, *AREA_NAMES, *JOB_NAMES))
    settings = AreaSettings(**{name: values[name] for name in AREA_NAMES if name in values})
    return AreaOptions(reading=_reading(values), settings=settings, **job_options(values))


def _reading(values: Mapping[str, Any]) -> Reading:
    tables = {n: required_table(n, values) for n in ("works", "citations", "papers") if n in values}
    arxiv_ids = parse_switch("arxiv_ids", values)
    if ("works" in tables) == ("citations" in tables):
        raise InputError("Give either --works, or --citations: as a flag or in --config.")
    if ("works" in tables) + ("papers" in tables) + arxiv_ids > 1:
        raise InputError("The papers' years come from --works, --papers or --arxiv-ids: give one.")
    period, outside = (values.get(name, getattr(Reading, name)) for name in ("period", "outside"))
    one_of("period", period, PERIODS)
    one_of("--outside", outside, OUTSIDES)
    return Reading(**tables, arxiv_ids=arxiv_ids, period=period, outside=outside)
