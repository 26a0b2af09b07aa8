"""Bytes for Arrow's readers."""

import pyarrow as pa


def owned(content: bytes) -> pa.Buffer:
    """A copy that Arrow owns. Its threads would abort the process to free Python's at exit."""
    buffer = pa.allocate_buffer(len(content))
    memoryview(buffer).cast("B")[:] = content
    return buffer
