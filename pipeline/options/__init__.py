"""Declare, parse and check each job's options, given as flags, in a TOML file or from Python.

This package imports no heavy library.
"""

from pipeline.options.jobs import (
    AreaOptions,
    CitationOptions,
    FitOptions,
    JobOptions,
    LiteratureOptions,
    Options,
    Resources,
)
from pipeline.options.parsing import declared, parse_options, with_options
from pipeline.options.values import Option, flag
