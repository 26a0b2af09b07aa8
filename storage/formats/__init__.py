"""File formats: Parquet and delimited text, and numbers and dates written as text."""

from storage.formats.dates import iso_dates, years_of_text
from storage.formats.numbers import GROUPED_INTEGER, parse_numbers, without_exponents
from storage.formats.parquet import WRITER, inspect_parquet, is_parquet
from storage.formats.text import inspect_text
