"""The options of each job, checked, from flags, a TOML file or Python. Loads nothing heavy."""

from pipeline.options.detect import (
    CALENDAR_PERIODS,
    MISSING_NODES,
    ROW_RULES,
    Options,
    parse_options,
)
from pipeline.options.literature import (
    BASELINES,
    OUTSIDES,
    PERIODS,
    AreaOptions,
    CitationOptions,
    LiteratureOptions,
    Reading,
    parse_area_options,
    parse_citation_options,
)
from pipeline.options.parsing import JobOptions, Resources
