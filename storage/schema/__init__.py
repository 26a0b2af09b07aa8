"""What the input tables hold, and the fragments and columns in which they are read."""

from storage.schema.column import (
    SPREADSHEET_ERROR,
    WITHOUT_VIEWS,
    Column,
    is_list,
    is_number,
    is_text,
    is_time,
    matches,
    row_numbers,
)
from storage.schema.fragment import Fragment, Layout, RawBatch
from storage.schema.matching import UNNAMED, ColumnChoice, check_roles, fold, is_position
from storage.schema.roles import (
    ANY_NODES,
    BASELINES,
    CITATIONS,
    COVARIATES,
    DATED_CITATIONS,
    DELETED,
    DESCRIPTIVE,
    EDGES,
    EDGES_WITH_LENGTHS,
    MATCHED_BY,
    NODES,
    OF_KNOWN_SOURCES,
    OWN,
    PAPERS,
    POINTS,
    STRATA,
    WORKS,
    Content,
    TableSpec,
    dated_edges,
)
from storage.schema.sources import (
    EXPORT_ADVICE,
    OPENALEX_ADVICE,
    PUBMED_ADVICE,
    SATSCAN,
    SATSCAN_CONTROLS,
    SATSCAN_FILES,
    SHAPES_ADVICE,
    SNAP,
    Source,
)
