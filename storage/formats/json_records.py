"""JSON input: JSON Lines, and saved pages of an API, which are an array or hold a `results` array.

Arrow reads the fields that are wanted from a block of lines. A block with a bad line, or in which a
field changes its type, goes through Python's json module. All values come out as text.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.json as arrow_json

from storage.buffers import owned
from storage.errors import InputError
from storage.faults import Faults
from storage.files import File
from storage.formats.decoding import SAMPLE_BYTES, open_utf8
from storage.schema import Layout, RawBatch, is_list

LONGEST_RECORD = 2**26  # bytes in a line, or in a file that is not JSON Lines
DEEPEST = 100
BLOCK_BYTES = 2**23
SAMPLED_RECORDS = 200
NOT_JSON = "lines that are not a JSON object, and were left out"
_TEXT = pa.large_string()
_SPACE = re.compile(r"\s*")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}\n'))


@dataclass(frozen=True)
class JsonRows:
    """All the records of one file."""

    schema: pa.Schema  # of each field, as the first records have it
    is_lines: bool
    is_text = True
    decimal_mark = "."

    def batches(self, file: File, positions: list[int], faults: Faults) -> Iterator[RawBatch]:
        schema = pa.schema(self.schema.field(position) for position in positions)
        if not self.is_lines:
            yield from (_batch(records, schema) for records in _pages(file))
            return
        for line, block in _blocks(file):
            yield _arrow_batch(block, line, schema) or _batch(
                _line_records(block, line, file, faults), schema
            )


def is_json(file: File) -> bool:
    with open_utf8(file) as stream:
        return bool(re.match(rb'(\xef\xbb\xbf)?\s*(\{\s*["}]|\[\s*(\{|\]\s*$))', stream.read(4096)))


def inspect_json(file: File) -> Layout:
    """The fields of the first records."""
    first = next(_blocks(file, SAMPLE_BYTES))[1].lstrip()
    lines = first.split(b"\n", SAMPLED_RECORDS)[:SAMPLED_RECORDS]
    # A page that is spread over lines indents what would otherwise pass for a line of its own.
    records = [r for line in lines if line[:1] == b"{" and isinstance(r := _parsed(line), dict)]
    is_spread = first[:1] != b"{" or lines[0].rstrip()[-1:] in b"{[,"
    is_lines = not is_spread and bool(records) and _results(records[0]) is None
    if not is_lines:
        records = [record for _, record in next(_pages(file), [])[:SAMPLED_RECORDS]]
    examples: dict[str, Any] = {}
    for name, value in chain.from_iterable(record.items() for record in records):
        if examples.get(name) in (None, []) and name.isprintable():
            examples[name] = value if value is not None else examples.get(name)
    schema = pa.schema((name, _type_of(value)) for name, value in examples.items())
    return Layout(file, schema.names, [JsonRows(schema, is_lines)] if records else [])


def _type_of(value: Any) -> pa.DataType:
    if isinstance(value, list):
        return pa.list_(pa.int64() if value and isinstance(value[0], int) else pa.string())
    return {int: pa.int64(), float: pa.float64()}.get(type(value), pa.string())


def _blocks(file: File, size: int | None = None) -> Iterator[tuple[int, bytes]]:
    """Whole lines within the limits, with the number of the first."""
    line, rest = 1, b""
    with open_utf8(file) as stream:
        while (chunk := stream.read(size or BLOCK_BYTES)) or rest:
            block = rest + chunk
            if len(block) > LONGEST_RECORD and b"\n" not in block[:LONGEST_RECORD]:
                raise _too_long(file, f"line {line}")
            end = block.rfind(b"\n") + 1 if chunk else len(block)
            block, rest = block[:end], block[end:]
            if block:
                block = block.removeprefix(b"\xef\xbb\xbf") if line == 1 else block
                _check_depth(block, line, file)
                yield line, block
                line += block.count(b"\n")


def _too_long(file: File, what: str) -> InputError:
    return InputError(
        f"{file.name}: {what} is past the limit of {LONGEST_RECORD >> 20} MiB for one JSON value. "
        "Save it as JSON Lines, with one record on each line."
    )


def _too_deep(file: File, line: int) -> InputError:
    return InputError(f"{file.name}: line {line} nests deeper than the limit of {DEEPEST} levels.")


def _check_depth(block: bytes, line: int, file: File) -> None:
    """Parsers recurse, so this comes first. A broken line does not disturb the next."""
    plain = block.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _NOT_STRUCTURE)
    marks = np.frombuffer(b"\n" + plain.replace(b'""', b""), np.uint8)
    starts = np.flatnonzero(marks == ord("\n"))
    lengths = np.diff(starts, append=len(marks))
    quotes = np.cumsum(marks == ord('"'), dtype=np.int32)
    is_outside = (quotes - np.repeat(quotes[starts], lengths)) % 2 == 0
    steps = ((marks | 32) == ord("{")).astype(np.int8) - ((marks | 32) == ord("}"))
    depth = np.cumsum(steps * is_outside, dtype=np.int32)
    deepest = np.maximum.reduceat(depth, starts) - depth[starts]
    if deepest.max() > DEEPEST:
        raise _too_deep(file, line + int(np.argmax(deepest > DEEPEST)))


def _arrow_batch(block: bytes, line: int, schema: pa.Schema) -> RawBatch | None:
    lines = block.count(b"\n") + (not block.endswith(b"\n"))
    # Arrow would take a value that goes on over lines, whose depth has not been checked.
    if not block.startswith(b"{") or block.count(b"}\n{") + block.count(b"}\r\n{") != lines - 1:
        return None
    try:
        table = arrow_json.read_json(
            pa.BufferReader(owned(block)),
            arrow_json.ReadOptions(use_threads=False, block_size=len(block) + 1),
            arrow_json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore"),
        )
        table.validate(full=True)
    except pa.ArrowInvalid:
        return None
    columns = [
        column.combine_chunks().cast(pa.large_list(_TEXT) if is_list(column.type) else _TEXT)
        for column in table.columns
    ]
    return RawBatch(columns, range(line, line + lines)) if len(table) == lines else None


def _parsed(line: bytes) -> Any:
    try:
        return json.loads(line.rstrip(b", \r").decode(errors="replace"), strict=False)
    except ValueError:
        return None


def _line_records(block: bytes, first: int, file: File, faults: Faults) -> list[tuple[int, dict]]:
    records, lines = [], block.split(b"\n")
    for number, line in enumerate(lines, first):
        if isinstance(record := _parsed(line), dict):
            records.append((number, record))
        elif line.strip() and number == first + len(lines) - 1:
            raise InputError(
                f"{file.name}: ends in the middle of line {number}, so it is truncated. "
                "Write or copy it again."
            )
        elif line.strip():
            faults.add(NOT_JSON, 1, [f"{file.name}, line {number}"])
    return records


def _results(page: Any) -> list[Any] | None:
    listed = page.get("results") if isinstance(page, dict) else page
    return listed if isinstance(listed, list) else None


def _pages(file: File) -> Iterator[list[tuple[int, dict]]]:
    """The records of each JSON value in a file, with the line on which that value starts."""
    pending, line, decoder = "", 1, json.JSONDecoder(strict=False)
    for _, block in _blocks(file):
        pending += block.decode(errors="replace")
        at = 0
        while (start := _SPACE.match(pending, at).end()) < len(pending):  # type: ignore[union-attr]
            try:
                page, end = decoder.raw_decode(pending, start)
            except ValueError:
                break
            except RecursionError:
                raise _too_deep(file, line) from None
            line += pending.count("\n", at, start)
            listed = [page] if (results := _results(page)) is None else results
            if records := [(line, record) for record in listed if isinstance(record, dict)]:
                yield records
            line, at = line + pending.count("\n", start, end), end
        pending = pending[at:]
        if len(pending) > LONGEST_RECORD:
            raise _too_long(file, f"the value from line {line} on")
    if pending.strip():
        raise InputError(
            f"{file.name}: is truncated or not valid JSON, from line {line} on. Write it again."
        )


def _batch(records: list[tuple[int, dict]], schema: pa.Schema) -> RawBatch:
    columns = []
    for name, kind in zip(schema.names, schema.types, strict=True):
        cells = [record.get(name) for _, record in records]
        if is_list(kind) or any(isinstance(cell, list) for cell in cells):
            lists = (c if isinstance(c, list) else [] if c is None else [c] for c in cells)
            columns.append(pa.array([list(map(_text, c)) for c in lists], pa.large_list(_TEXT)))
        else:
            columns.append(pa.array(map(_text, cells), _TEXT))
    return RawBatch(columns, np.array([number for number, _ in records], np.int64))


def _text(value: Any) -> str | None:
    if value is None or isinstance(value, dict | list):
        return None
    return str(int(value) if isinstance(value, bool) else value).encode(errors="replace").decode()
