"""Parse and check each job's options, given as flags, in a TOML file or from Python.

This package imports no heavy library.
"""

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
