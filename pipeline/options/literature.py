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
    required_path,
)
from storage.errors import InputError

BASELINES = ("history", "mean")


@dataclass(frozen=True)
class Reading:
    citations: str
    papers: str | None = None
    arxiv_ids: bool = False


@dataclass(frozen=True, kw_only=True)
class CitationOptions(JobOptions):
    reading: Reading
    baseline: str = BASELINES[0]


@dataclass(frozen=True, kw_only=True)
class AreaOptions(JobOptions):
    reading: Reading
    settings: AreaSettings

    def decisive(self) -> dict[str, Any]:
        return asdict(self.settings) | {"arxiv_ids": self.reading.arxiv_ids}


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
    citations, arxiv_ids = required_path("citations", values), parse_switch("arxiv_ids", values)
    if ("papers" in values) == arxiv_ids:
        raise InputError("The papers' years come from --papers or --arxiv-ids: give one of them.")
    return Reading(citations, None if arxiv_ids else required_path("papers", values), arxiv_ids)
