"""Open an input table, and read it as checked batches whose keys have one type."""

from storage.tables.key_kinds import KeyKind, key_kind
from storage.tables.keys import KeyType, settle
from storage.tables.opening import InputTable, open_table
from storage.tables.reading import read_fragment
