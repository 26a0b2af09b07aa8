"""File formats, and the ways in which numbers, dates, ids and references are written in them."""

from storage.formats.dates import (
    CONVERT_UNIX_TIME,
    NO_DATE,
    UNIX_TIME,
    as_date,
    dates_before,
    dates_of_text,
    iso_dates,
    month_or_number,
)
from storage.formats.decoding import ENCODING_VARIABLE
from storage.formats.exports import BAD_RECORD
from storage.formats.graph_files import GraphRows
from storage.formats.graph_lines import EdgeLines
from storage.formats.head import Head
from storage.formats.identifiers import ALIAS, DOI, canonical
from storage.formats.json_records import NOT_JSON, is_json
from storage.formats.numbers import GROUPED_INTEGER, parse_numbers, readings, without_exponents
from storage.formats.parquet import WRITER
from storage.formats.parquet_joining import join_parquet, parquet_bytes
from storage.formats.recognition import inspect_file
from storage.formats.reference_text import (
    Reference,
    author_name,
    parse_reference,
    split_text_references,
)
from storage.formats.references import (
    id_lists,
    reference_ids,
    seem_several,
    split_references,
    with_semicolons,
)
from storage.formats.satscan import satscan_dates
