"""Turn a file into text: decompress it, and decode it."""

import bz2
import codecs
import io
import lzma
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import pyarrow as pa
from isal import igzip

from storage.errors import InputError, quote
from storage.files import File, explained, open_zipped

# The bytes from which a file's format is told. More are surer, but slow the opening of each file.
SAMPLE_BYTES = 2**20
# The most characters in a line, a cell or a record. It bounds the memory that a broken file takes.
LONGEST_LINE = 2**26
UTF8, WESTERN = "utf_8", "cp1252"  # as charset-normalizer names them
ENCODING_VARIABLE = "GRAPHMP_ENCODING"
NAME_THE_ENCODING = f"Save it as UTF-8, or name its code page, as in {ENCODING_VARIABLE}=cp1251."
DAMAGED = (
    f"cells with bytes that are not UTF-8, which are shown as \ufffd ({ENCODING_VARIABLE} names "
    "another code page)"
)

_ADVICE = "The file is truncated or corrupt: write or copy it again."
_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
# The library's limit of 0.2 is for prose, and rejects some short tables. At 1, it takes Cyrillic
# text for Western.
_MOST_CHAOS = 0.5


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


def stated_encoding() -> str | None:
    """Return the code page that the environment names for non-Unicode text, or None."""
    encoding = os.environ.get(ENCODING_VARIABLE) or None
    try:
        "".encode(encoding or "utf-8")
    except (LookupError, ValueError):
        raise InputError(
            f"{ENCODING_VARIABLE} is {quote(encoding)}, which is not a code page. Try cp1252."
        ) from None
    return encoding


def encoding_of(sample: bytes) -> str:
    """Return the encoding of a file that starts with these bytes.

    If none fits, that is UTF-8, and the reader names the first line that it cannot decode.
    """
    stated, is_wide = stated_encoding(), b"\0" in sample
    # The library takes some short tables in UTF-8, and all with a damaged byte, for something else.
    text = sample.decode(errors="replace")
    accents = len(text) - len(text.encode("ascii", errors="ignore"))
    if not is_wide and (2 * text.count("\ufffd") <= accents or text.startswith("\ufeff")):
        return stated if stated and not accents and len(sample) == SAMPLE_BYTES else UTF8
    if stated and not is_wide:
        return stated
    import charset_normalizer

    found = charset_normalizer.from_bytes(
        sample, cp_isolation=_WIDE if is_wide else [WESTERN], threshold=_MOST_CHAOS
    ).best()
    return found.encoding if found else UTF8


@contextmanager
def open_text(file: File, encoding: str) -> Iterator[IO[str]]:
    """Open a file as text. Line ends become \\n, and undecodable bytes become surrogates."""
    with open_bytes(file) as stream:
        text = _LimitedLines(
            stream, "utf_8_sig" if encoding == UTF8 else encoding, errors="surrogateescape"
        )
        text.file_name = file.name
        yield text


@contextmanager
def open_bytes(file: File) -> Iterator[Any]:
    with explained(file.name, _ADVICE), file.open() as raw:
        magic = raw.read(10)
        raw.seek(0)
        with _decompressed(raw, magic, file) as stream:
            yield stream


@contextmanager
def open_utf8(file: File, encoding: str) -> Iterator[Any]:
    """Open a file as bytes, recoded to UTF-8 if it is in UTF-16, as PowerShell saves downloads."""
    with open_bytes(file) as stream:
        yield codecs.EncodedFile(stream, UTF8, encoding) if encoding in _WIDE else stream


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
    return open_zipped(raw, file) if magic.startswith(b"PK\x03\x04") else raw
