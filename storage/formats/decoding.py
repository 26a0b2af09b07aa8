"""Decode a text file's bytes: handle compression, byte-order marks and code pages."""

import bz2
import codecs
import io
import lzma
import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import pyarrow as pa
from isal import igzip

from storage.errors import InputError, quote
from storage.files import File, explained, zip_members

# The bytes from which a file's encoding is told. More are surer, but slow the opening of each file.
SAMPLE_BYTES = 2**20
# The most characters in a line, a cell or a record. It bounds the memory that a broken file takes.
LONGEST_LINE = 2**26
DAMAGED = "cells with bytes that are not UTF-8, which are shown as \ufffd"
WESTERN = "cp1252"
ENCODING_VARIABLE = "GRAPHMP_ENCODING"
NAME_THE_ENCODING = f"Save it as UTF-8, or name its code page, as in {ENCODING_VARIABLE}=cp1251."

_EXPORT = "Save the table as CSV or Parquet."
SHAPEFILE = "a shapefile"
SHAPEFILE_ADVICE = (
    "Shapefiles are not read. Export the attribute table as CSV, with each area's id and the x and "
    "y of its centroid for --points. For true neighbours as --edges, save contiguity weights as a "
    "GAL file, as GeoDa, PySAL and spdep do."
)
_ADVICE = "The file is truncated or corrupt: write or copy it again."
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # begins as UTF-16's does, so it comes first
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "a spreadsheet workbook",
    b"\0\0\x27\x0a": SHAPEFILE,
    b"ARROW1": "an Arrow file",
    b"PAR1": "a Parquet file inside a compressed file",
    b"%%MatrixMarket": "a Matrix Market file",
    b"%PDF-": "a PDF file",
    b"{\\rtf": "a Rich Text file",
    b"7z\xbc\xaf": "a 7-Zip archive, which must be unpacked first",
    b"Rar!\x1a": "a RAR archive, which must be unpacked first",
}
# Western words hold accents singly or in pairs; other scripts are nothing but high bytes.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xa1-\xbf]{2}|[\x81\x8d\x8f\x90\x9d]")

# Text passes for UTF-16 if more than one byte in 8 is a zero at an even offset, or at an odd one,
# and those outnumber the other zeros 10 to 1. Looser limits would take binary files for text.
_BYTES_PER_ZERO, _ZERO_IMBALANCE = 8, 10


class OtherFormat(InputError):
    """A file is in a format that is recognised, and is not read."""

    def __init__(self, file: str, kind: str, advice: str = _EXPORT) -> None:
        super().__init__(file, kind, advice)
        self.file, self.kind = file, kind

    def __str__(self) -> str:
        return "{}: this is {}. {}".format(*self.args)


class _LimitedLines(io.TextIOWrapper):
    """A text stream that refuses an overlong line before that line fills the memory."""

    file_name = ""

    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]
        line = super().readline(LONGEST_LINE + 1 if size < 0 else size)
        if len(line) > LONGEST_LINE:
            raise too_long(self.file_name, "a line")
        return line


def too_long(file: str, what: str) -> InputError:
    """Return the error for a line, a cell or a record that is longer than `LONGEST_LINE`."""
    return InputError(
        f"{file}: {what} is past the limit of {LONGEST_LINE:,} characters. "
        "Check the file's line ends and quotation marks, or leave out the column that is so long."
    )


def _stated_encoding() -> str | None:
    """Return the code page that the environment names for non-Unicode text, or None."""
    encoding = os.environ.get(ENCODING_VARIABLE) or None
    try:
        "".encode(encoding or "utf-8")
    except (LookupError, ValueError):
        raise InputError(
            f"{ENCODING_VARIABLE} is {quote(encoding)}, which is not a code page. Try cp1252."
        ) from None
    return encoding


def detect_encoding(file: File) -> tuple[str, bool]:
    """Return the file's encoding, and whether that is a guess."""
    stated = _stated_encoding()
    with open_bytes(file) as stream:
        sample = stream.read(SAMPLE_BYTES)
    for magic, name in _OTHER_FORMATS.items():
        if sample.startswith(magic):
            raise OtherFormat(file.name, name, SHAPEFILE_ADVICE if name == SHAPEFILE else _EXPORT)
    for mark, encoding in _MARKS:
        if sample.startswith(mark):
            return encoding, False
    if b"\0" in sample:
        return _unmarked_utf16(sample, file), False
    if _is_utf8(sample):
        undecided = len(sample) == SAMPLE_BYTES and sample.isascii()
        return stated if stated and undecided else "utf-8", False
    if stated:
        return stated, False
    # A few invalid bytes amid valid UTF-8 are damage, and not a sign of another code page.
    if _mostly_utf8(sample):
        return "utf-8", False
    if foreign := _NOT_WESTERN.search(sample):
        line = sample.count(b"\n", 0, foreign.start()) + 1
        raise InputError(f"{file.name}: line {line} is not UTF-8 text. {NAME_THE_ENCODING}")
    return WESTERN, True


@contextmanager
def open_text(file: File, encoding: str) -> Iterator[IO[str]]:
    """Open a file as text. Line ends become \\n, and undecodable bytes become surrogates."""
    with open_bytes(file) as stream:
        text = _LimitedLines(stream, encoding, errors="surrogateescape")
        text.file_name = file.name
        yield text


def encoding_notes(file: File, is_guessed: bool) -> list[str]:
    """Return a warning if the file's code page had to be guessed."""
    note = (
        f"{file.name} is not UTF-8, and was read as Western European ({WESTERN}). "
        f"Do its accents look wrong? {NAME_THE_ENCODING}"
    )
    return [note] if is_guessed else []


@contextmanager
def open_bytes(file: File) -> Iterator[Any]:
    with explained(file.name, _ADVICE), file.open() as raw:
        magic = raw.read(10)
        raw.seek(0)
        with _decompressed(raw, magic, file) as stream:
            yield stream


@contextmanager
def open_utf8(file: File) -> Iterator[Any]:
    """Open a file as bytes, recoded to UTF-8 if it has a UTF-16 byte-order mark.

    PowerShell saves downloads as UTF-16.
    """
    with open_bytes(file) as stream:
        is_wide = stream.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    with open_bytes(file) as stream:
        yield codecs.EncodedFile(stream, "utf-8", "utf-16") if is_wide else stream


def _decompressed(raw: IO[bytes], magic: bytes, file: File) -> Any:
    """Return a stream of the decompressed bytes.

    The format is told by content, as browsers unpack a download and leave its name ending in .gz.
    """
    if magic.startswith(b"\x1f\x8b"):
        return igzip.open(raw)  # ISA-L's inflate is built for speed, unlike zlib's
    if re.match(rb"BZh\d1AY&SY", magic):
        return bz2.open(raw)
    if magic.startswith(b"\xfd7zXZ"):
        return lzma.open(raw)
    if magic.startswith(b"\x28\xb5\x2f\xfd"):
        return pa.CompressedInputStream(raw, "zstd")
    if magic.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(raw)
        names = zip_members(archive)
        if "[Content_Types].xml" in names or "mimetype" in names:
            raise OtherFormat(file.name, "a spreadsheet workbook or another office document")
        if len(names) != 1:
            raise InputError(
                f"{file.name}: this is an archive of several files. Give it a name that ends in "
                ".zip, or unpack it."
            )
        return archive.open(names[0])
    return raw


def _is_utf8(sample: bytes) -> bool:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(sample, final=len(sample) < SAMPLE_BYTES)
    except UnicodeDecodeError:
        return False
    return True


def _mostly_utf8(sample: bytes) -> bool:
    text = sample.decode(errors="replace")
    return 2 * text.count("\ufffd") <= len(text) - len(text.encode("ascii", errors="ignore"))


def _unmarked_utf16(sample: bytes, file: File) -> str:
    """Return the encoding of UTF-16 text that has no byte-order mark, or raise InputError.

    It is recognised because digits and separators leave every other byte zero.
    """
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if (
        max(even, odd) > len(sample) / _BYTES_PER_ZERO
        and min(even, odd) < max(even, odd) / _ZERO_IMBALANCE
    ):
        return "utf-16-be" if even > odd else "utf-16-le"
    line = sample.count(b"\n", 0, sample.index(b"\0")) + 1
    raise InputError(
        f"{file.name}: is not Parquet, and is corrupt or not text: line {line} holds a NUL byte. "
        f"{_EXPORT}"
    )
