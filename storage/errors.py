"""The error for bad input, and the helpers that keep its messages short and safe to print."""

from collections.abc import Sequence

SHOWN_ROWS = 5
_LONGEST_VALUE = 60


class InputError(ValueError):
    """The input or an option cannot be used. The message names the cause and the way out."""


def plain(text: str) -> str:
    """Escape control characters, so that a name from a file cannot drive a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quote(value: object) -> str:
    """Show one of the user's values in a message."""
    if value is None:
        return "empty"
    text = str(value)
    if len(text) > _LONGEST_VALUE:
        text = text[:_LONGEST_VALUE] + "..."
    return repr(text) if isinstance(value, str) else plain(text)


def quote_all(values: Sequence[object], most: int = 20) -> str:
    """List values in a message, at most `most` of them."""
    shown = ", ".join(quote(value) for value in values[:most])
    return shown if len(values) <= most else f"{shown} and {len(values) - most:,} more"
