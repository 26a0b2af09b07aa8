"""Join small Parquet files into one, without decoding their pages.

So workers can encode and compress the row groups of a file side by side, and one process only
copies bytes. The footer has to be rewritten, because it holds the offset of every column chunk.
It is a Thrift structure, whose fields the Parquet format numbers in its `parquet.thrift`.
"""

from collections.abc import Iterable
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq
from thrift.protocol.TCompactProtocol import TCompactProtocol
from thrift.Thrift import TType
from thrift.transport.TTransport import TMemoryBuffer

_MAGIC = b"PAR1"
_FILE_ROWS, _FILE_ROW_GROUPS = 3, 4
_GROUP_COLUMNS, _GROUP_OFFSET, _GROUP_ORDINAL = 1, 5, 7
_CHUNK_OFFSET, _CHUNK_METADATA = 2, 3
_PAGE_OFFSETS = (9, 10, 11)  # of the first data page, the index page and the dictionary page
_SCALARS = {
    TType.BOOL: "Bool",
    TType.BYTE: "Byte",
    TType.I16: "I16",
    TType.I32: "I32",
    TType.I64: "I64",
    TType.DOUBLE: "Double",
    TType.STRING: "Binary",
}

# A Thrift structure maps each field number to its type and value. The value of a list is the type
# of its items, and the items.
_Struct = dict[int, list[Any]]


def parquet_bytes(table: pa.Table, dictionary_columns: list[str]) -> pa.Buffer:
    """Return a table as a Parquet file that `join_parquet` can take.

    Only `dictionary_columns` are dictionary-encoded, which pays for columns with few values.
    """
    sink = pa.BufferOutputStream()
    pq.write_table(
        table,
        sink,
        row_group_size=max(len(table), 1),
        compression="zstd",
        use_dictionary=dictionary_columns,
        write_page_index=False,  # it would hold more offsets
    )
    return sink.getvalue()


def join_parquet(parts: Iterable[memoryview], file: BinaryIO) -> None:
    """Write one file that has the row groups of some others, and the first one's metadata.

    Parameters
    ----------
    parts : iterable of memoryview
        At least one file from `parquet_bytes`. All must have the same schema.
    file : binary file
        Where the result is written.
    """
    file.write(_MAGIC)
    written, first, groups, rows = 0, None, [], 0
    for part in parts:
        footer_start = len(part) - 8 - int.from_bytes(part[-8:-4], "little")
        footer = _read(TCompactProtocol(TMemoryBuffer(bytes(part[footer_start:]))), TType.STRUCT)
        groups += [_shifted(group, written) for group in footer[_FILE_ROW_GROUPS][1][1]]
        first, rows = first or footer, rows + footer[_FILE_ROWS][1]
        file.write(part[len(_MAGIC) : footer_start])
        written += footer_start - len(_MAGIC)
    assert first is not None
    first[_FILE_ROWS][1], first[_FILE_ROW_GROUPS][1] = rows, (TType.STRUCT, groups)
    _write(TCompactProtocol(buffer := TMemoryBuffer()), TType.STRUCT, first)
    content = buffer.getvalue()
    file.write(content + len(content).to_bytes(4, "little") + _MAGIC)


def _shifted(group: _Struct, distance: int) -> _Struct:
    """Move all offsets of a row group. An offset of 0 stands for none, and stays."""
    group.pop(_GROUP_ORDINAL, None)  # only encrypted files need it
    offsets = [group.get(_GROUP_OFFSET)]
    for chunk in group[_GROUP_COLUMNS][1][1]:
        offsets += [chunk.get(_CHUNK_OFFSET), *map(chunk[_CHUNK_METADATA][1].get, _PAGE_OFFSETS)]
    for field in offsets:
        if field and field[1]:
            field[1] += distance
    return group


def _read(protocol: TCompactProtocol, kind: int) -> Any:
    if kind == TType.LIST:
        item_kind, size = protocol.readListBegin()
        items = [_read(protocol, item_kind) for _ in range(size)]
        protocol.readListEnd()
        return item_kind, items
    if kind != TType.STRUCT:
        return getattr(protocol, f"read{_SCALARS[kind]}")()
    fields: _Struct = {}
    protocol.readStructBegin()
    while (header := protocol.readFieldBegin())[1] != TType.STOP:
        _, field_kind, number = header
        fields[number] = [field_kind, _read(protocol, field_kind)]
        protocol.readFieldEnd()
    protocol.readStructEnd()
    return fields


def _write(protocol: TCompactProtocol, kind: int, value: Any) -> None:
    if kind == TType.LIST:
        item_kind, items = value
        protocol.writeListBegin(item_kind, len(items))
        for item in items:
            _write(protocol, item_kind, item)
        protocol.writeListEnd()
    elif kind == TType.STRUCT:
        protocol.writeStructBegin("")
        for number, (field_kind, field) in value.items():
            protocol.writeFieldBegin("", field_kind, number)
            _write(protocol, field_kind, field)
            protocol.writeFieldEnd()
        protocol.writeFieldStop()
        protocol.writeStructEnd()
    else:
        getattr(protocol, f"write{_SCALARS[kind]}")(value)
