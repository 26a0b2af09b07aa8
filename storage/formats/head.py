"""The start of a file, in the forms by which its format is recognised."""

import io
import re
from dataclasses import dataclass
from functools import cached_property

from storage.files import File
from storage.formats import decoding
from storage.formats.dialect import LINES_SEARCHED, has_required_columns, holds_data
from storage.formats.satscan import ending_of
from storage.schema import ColumnChoice

# The characters in which a format's mark is sought. More would allow a longer preamble.
_MARKED_CHARACTERS = 2**14


@dataclass
class Head:
    """The first megabyte of a file that is opened as a table. Each form is made when needed."""

    file: File
    choice: ColumnChoice

    @cached_property
    def start(self) -> bytes:
        """Return the first bytes, decompressed."""
        with decoding.open_bytes(self.file) as stream:
            return stream.read(decoding.SAMPLE_BYTES)

    @property
    def is_whole(self) -> bool:
        return len(self.start) < decoding.SAMPLE_BYTES

    @property
    def ending(self) -> str:
        return ending_of(self.file.name)

    @cached_property
    def encoding(self) -> str:
        return decoding.encoding_of(self.start)

    @cached_property
    def text(self) -> str:
        text = io.TextIOWrapper(io.BytesIO(self.start), self.encoding, errors="replace").read()
        return text.lstrip("\ufeff")

    @cached_property
    def lines(self) -> list[str]:
        """Return the first lines, of which the last is whole unless it is very long."""
        with decoding.open_text(self.file, self.encoding) as stream:
            text = stream.read(decoding.SAMPLE_BYTES) + stream.readline(decoding.SAMPLE_BYTES)
        return io.StringIO(text.lstrip("\ufeff")).readlines()

    @cached_property
    def rows(self) -> list[str]:
        """Return the first lines that are neither blank nor comments."""
        lines = (line.rstrip("\x1a") for line in self.lines[:LINES_SEARCHED])
        return list(filter(holds_data, lines))

    @cached_property
    def is_table(self) -> bool:
        """Return whether a header or the user names the columns that the table needs."""
        return has_required_columns(self.lines, self.choice, [key for key, _ in self.file.hive])

    @property
    def notes(self) -> list[str]:
        """Return a warning if the code page is a guess."""
        if self.encoding != decoding.WESTERN or decoding.stated_encoding():
            return []
        return [
            f"{self.file.name} is not UTF-8, and was read as Western European ({self.encoding}). "
            f"Do its accents look wrong? {decoding.NAME_THE_ENCODING}"
        ]

    def has(self, mark: str) -> bool:
        """Return whether a regular expression matches near the start, after any blank space."""
        return bool(re.search(mark, self._marked))

    @cached_property
    def _marked(self) -> str:
        # A word processor makes spaces unbreakable.
        return self.text.lstrip()[:_MARKED_CHARACTERS].replace("\xa0", " ")
