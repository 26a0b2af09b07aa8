"""File formats: Parquet and delimited text, and numbers and dates written as text."""

from storage.formats.dates import (
    NO_DATE,
    as_date,
    dates_before,
    dates_of_text,
    iso_dates,
    month_or_number,
)
from storage.formats.decoding import ENCODING_VARIABLE
from storage.formats.identifiers import ALIAS, DOI, canonical
from storage.formats.json_records import NOT_JSON, inspect_json, is_json
from storage.formats.neighbours import NeighbourRows
from storage.formats.numbers import GROUPED_INTEGER, parse_numbers, without_exponents
from storage.formats.parquet import WRITER, inspect_parquet, is_parquet
from storage.formats.references import reference_ids, split_references
from storage.formats.satscan import satscan_dates
from storage.formats.text import inspect_text
