"""Connect to a store, tell its outages from bad input, and retry after an outage."""

import errno
import re
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import fsspec

from storage.errors import InputError, StoreError, redacted

T = TypeVar("T")

# The pause between retries, in seconds, doubles from the first to the longest. Longer pauses spare
# a failing store, but notice its recovery later.
FIRST_PAUSE, LONGEST_PAUSE = 1.0, 15.0
_TRANSIENT_ERRNOS = (
    *(errno.EIO, errno.EBUSY, errno.EAGAIN, errno.ESTALE, errno.EMFILE, errno.ENFILE),
    *(errno.ENETDOWN, errno.ENETUNREACH, errno.EHOSTDOWN, errno.EHOSTUNREACH, errno.ENOTCONN),
)
# Each client library has errors of its own, and none of them is a dependency.
_LOST_CONNECTION = re.compile(r".*(Connection|Timeout|HTTPClient|Payload|IncompleteRead)Error")
_CREDENTIALS = re.compile(r"(s3a?://(?!arn:)[^/]*[:@]|(gc?s|az|abfss?)://[^/]*:).*")

# A library's error is cut to this length, so that it does not bury the advice that follows it.
_REASON_CHARACTERS = 300


def check_url(location: str) -> None:
    """Raise InputError if the URL of an object store holds credentials.

    The store would take them for part of a bucket's name, and quote them in its error.
    """
    if any(map(_CREDENTIALS.match, location.split("::"))):
        raise InputError(
            f"{redacted(location)}: this URL cannot hold credentials. Give them to the store's "
            "client, as with AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, a profile or a role."
        )


def connect(url: str, is_unsigned: bool = False) -> tuple[Any, str]:
    """Return the file system of a URL, and the path in it. Only S3 can be read unsigned."""
    # A file system in a chained URL may cache files, and its cache must not outlast a run.
    fresh = {"skip_instance_cache": True} if "::" in url else {}
    store, path = fsspec.core.url_to_fs(url, **fresh, **({"anon": True} if is_unsigned else {}))
    forget_listings(store)
    return store, path


def forget_listings(store: Any) -> None:
    """Clear a file system's cached listings, because other processes write to the store too."""
    while isinstance(store, fsspec.AbstractFileSystem):
        store.invalidate_cache()
        store = vars(store).get("fs")


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__


def http_status(error: BaseException) -> int | None:
    for cause in _causes(error):
        given = (getattr(cause, name, None) for name in ("status_code", "status", "code"))
        status = next((value for value in given if isinstance(value, int)), None)
        if isinstance(response := getattr(cause, "response", None), dict):
            status = response.get("ResponseMetadata", {}).get("HTTPStatusCode")
        if isinstance(status, int) and 400 <= status < 600:
            return status
    return None


def is_outage(error: BaseException) -> bool:
    """Return whether an error is transient, so that the same request may succeed later."""
    if status := http_status(error):
        return status in (408, 409, 429) or (status >= 500 and status != 501)
    return any(
        isinstance(cause, StoreError | socket.gaierror)
        or getattr(cause, "errno", None) in _TRANSIENT_ERRNOS
        or any(_LOST_CONNECTION.fullmatch(kind.__name__) for kind in type(cause).__mro__)
        for cause in _causes(error)
    )


def reason_of(error: BaseException) -> str:
    return redacted(" ".join(str(error).split()))[:_REASON_CHARACTERS] or type(error).__name__


def outage(name: str, error: BaseException) -> StoreError:
    """Return the error for a store's outage.

    Raise it `from None`, because the original error may quote credentials.
    """
    *_, root = _causes(error)
    return StoreError(f"{name}: its store failed ({reason_of(root)}). Try again later.")


@contextmanager
def explained(name: str, advice: str) -> Iterator[None]:
    """Turn a failure to read `name` into StoreError for an outage, or else into InputError."""
    try:
        yield
    except (InputError, StoreError, MemoryError):
        raise
    except Exception as error:
        if is_outage(error):
            raise outage(name, error) from None
        raise InputError(f"{name}: cannot be read ({reason_of(error)}). {advice}") from None


def patiently(attempt: Callable[[], T], seconds: float, tell: Callable[[str], None]) -> T:
    """Call `attempt` and return its result, retrying with exponential backoff after an outage.

    Give up `seconds` after the first failure. `tell` gets a message before each retry.
    """
    deadline, pause = None, FIRST_PAUSE
    while True:
        try:
            return attempt()
        except OSError as error:
            now = time.monotonic()
            deadline = now + seconds if deadline is None else deadline
            if not is_outage(error) or now >= deadline:
                raise
            tell(f"trying again after this: {redacted(str(error))}")
        time.sleep(min(pause, deadline - now))
        pause = min(2 * pause, LONGEST_PAUSE)
