"""Open an input table, and read it as checked batches whose keys have one type."""

from storage.tables.companions import (
    BASELINE_ROLES,
    open_edges_and_nodes,
    open_graph_tables,
    strata,
)
from storage.tables.descriptions import SEPARATOR
from storage.tables.frames import spill
from storage.tables.hints import notes_on_slices
from storage.tables.key_kinds import KeyKind, key_kind
from storage.tables.keys import KeyType, settle, settle_in_order
from storage.tables.literature import (
    BAD_YEAR,
    FINAL,
    INFERRED,
    NO_PAPER_ID,
    NULL_END,
    ONLY_CITED,
    UNEXPORTED,
    UNIDENTIFIED,
    WITHDRAWN,
    dates_by_first_appearance,
    text_table,
)
from storage.tables.opening import InputTable, open_table
from storage.tables.pairs import open_pair, open_works, split_deletions
from storage.tables.reading import read_fragment
from storage.tables.values import LONGEST_LABEL, typed
