"""Record and identify the process that holds a lock or a lease."""

import json
import os
import socket
import time
from datetime import UTC, datetime
from typing import Any

import psutil

from storage.errors import InputError
from storage.files import Folder


def _process_space() -> str:
    """Return the host name and PID namespace, within which a process id is unique.

    The host name alone is not enough, because containers may share one.
    """
    try:
        return f"{socket.gethostname()} {os.readlink('/proc/self/ns/pid')}"
    except OSError:
        return socket.gethostname()


def this_owner() -> bytes:
    owner = {
        "host": socket.gethostname(),
        "space": _process_space(),
        "pid": os.getpid(),
        "clock": time.time(),
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
    }
    return json.dumps(owner).encode()


def read_owner(folder: Folder, name: str) -> dict[str, Any]:
    try:
        owner = json.loads(folder.read(name))
    except (FileNotFoundError, ValueError):
        return {}
    return owner if isinstance(owner, dict) and {"pid", "host", "started"} <= owner.keys() else {}


def is_gone(owner: dict[str, Any]) -> bool:
    """Return whether the owner ran in this PID namespace and has ended."""
    return owner.get("space") == _process_space() and not psutil.pid_exists(owner["pid"])


def in_use(folder: Folder, owner: dict[str, Any], advice: str = "") -> InputError:
    who = " (process {pid} on {host}, started {started})".format(**owner) if owner else ""
    return InputError(
        f"another run{who} is using the output folder {folder}. "
        f"Wait for it to end, or choose another --out.{advice}"
    )
