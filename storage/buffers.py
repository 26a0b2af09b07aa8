"""Bytes for Arrow's readers."""

import pyarrow as pa


def owned(content: bytes) -> pa.Buffer:
    """Return a copy of some bytes in a buffer that Arrow owns.

    Arrow's threads would abort the process if they freed Python's memory at exit.
    """
    buffer = pa.allocate_buffer(len(content))
    memoryview(buffer).cast("B")[:] = content
    return buffer
