"""What the input tables hold, and the fragments and columns in which they are read."""

from storage.schema.column import SPREADSHEET_ERROR, Column, is_number, is_text, is_time, matches
from storage.schema.fragment import Fragment, Layout, RawBatch
from storage.schema.roles import (
    CITATIONS,
    EDGES,
    NODES,
    PAPERS,
    ColumnChoice,
    Content,
    TableSpec,
    check_roles,
    fold,
)
