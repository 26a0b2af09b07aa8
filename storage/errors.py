"""Bad input and a failing store, and helpers that keep messages short and safe to print."""

import re
import unicodedata
from collections.abc import Sequence

SHOWN_ROWS = 5
_LONGEST_VALUE = 60
_REORDERING = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
_USER_INFO = re.compile(r"(?<=://)(?:[^/@\s]*:[^@\s]*|[^/\s]*)@(?:[^/@\s]*@)*")
_QUERY = re.compile(r"(://[^\s?]*)\?[^\s'\"]*=[^\s'\"]*")


class InputError(ValueError):
    """The input or an option cannot be used. The message names the cause and the way out.

    It is a ValueError, and is raised where a command would end with exit status 2.

    Examples
    --------
    >>> import pipeline
    >>> try:
    ...     pipeline.run("edges.csv", "nodes.csv", "out", k=0)
    ... except pipeline.InputError as error:
    ...     print(error)
    k must be a whole number of at least 1, not 0
    """


class StoreError(OSError):
    """A store failed, or an input changed while it was read. Trying again may help."""


def printable(text: str, keep: str = "") -> str:
    """Spell out the characters that could drive a terminal or forge a line in a log."""

    def is_unsafe(char: str) -> bool:
        return char in _REORDERING or unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp")

    return "".join(
        char.encode("unicode_escape").decode() if is_unsafe(char) and char not in keep else char
        for char in text
    )


def redacted(text: str) -> str:
    """A path, or a message that may quote URLs, without passwords, tokens or control codes."""
    return printable(_QUERY.sub(r"\1", _USER_INFO.sub("", text)))


def quote(value: object) -> str:
    """Show one of the user's values in a message."""
    if value is None:
        return "empty"
    text = str(value)
    if len(text) > _LONGEST_VALUE:
        text = text[:_LONGEST_VALUE] + "..."
    return repr(text) if isinstance(value, str) else printable(text)


def quote_all(values: Sequence[object], most: int = 20) -> str:
    """List values in a message, at most `most` of them."""
    shown = ", ".join(quote(value) for value in values[:most])
    return shown if len(values) <= most else f"{shown} and {len(values) - most:,} more"
