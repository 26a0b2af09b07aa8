"""Fill in the page's template, and write it beside the results."""

import base64
import errno
import hashlib
import re
from collections.abc import Callable, Mapping
from functools import partial
from importlib.resources import files
from typing import Any, NamedTuple

import jinja2
from markupsafe import Markup

from pipeline.options import Resources
from pipeline.progress import Progress
from pipeline.report.areas import gather_areas
from pipeline.report.findings import gather
from storage.errors import InputError, redacted
from storage.files import Folder, open_folder, patiently
from storage.output import check_replaceable
from storage.results import REPORT, Results, read_results

# A page is never larger than this, which a browser opens in seconds and most mail servers take.
MOST_BYTES = 20_000_000
MOST_ROWS = 800_000  # that are tried first; they fit the limit if they are members with short ids
SHOWN_WARNINGS = 20
_SHARED_SCRIPTS = ("common", "address", "table", "figure", "axes", "period")
# A page says these in its own words, beside what they are about.
_SAID_BY_THE_PAGE = re.compile(r"the newest period, .* seems incomplete|.* findings? fills? k")
# A file of such a name says less about the data than its folder does.
_PLAIN_NAME = re.compile(
    r"(?i)edges|nodes|citations|papers|works|data|input|slices|sample|\.*|.*\*.*"
)


class _Page(NamedTuple):
    """One kind of report. Its template and its scripts are in the assets' folder of its name."""

    name: str
    heading: str
    gather: Callable[[Results, int], dict[str, Any]]  # given the most rows to take
    all_rows: Callable[[Results], int]  # beyond which a higher limit adds nothing to the page
    scripts: tuple[str, ...]


_PAGES = {
    "detect": _Page(
        "findings",
        "Anomalous subgraphs",
        gather,
        lambda _: MOST_ROWS,  # its findings and its map count as more rows than the tables have
        ("data", "sentences", "layout", "charts", "drawing", "map", "members", "main"),
    ),
    "areas": _Page(
        "areas",
        "Emerging areas",
        gather_areas,
        lambda results: sum(map(len, results.tables.values())),
        ("data", "sentences", "topic_map", "history", "timeline", "search", "topic", "main"),
    ),
}


def write_report(location: str, progress: Progress) -> str:
    """Write the report of the finished run in a folder, and return its path, safe to print."""
    return patiently(partial(_write, open_folder(location)), Resources.timeout, progress.note)


def _write(folder: Folder) -> str:
    page = render(read_results(folder))
    check_replaceable(folder, [REPORT])
    path = redacted(folder.at(REPORT))
    try:
        folder.write(REPORT, page)
    except OSError as error:
        if (
            not isinstance(error, PermissionError | IsADirectoryError)
            and error.errno != errno.EROFS
        ):
            raise
        raise InputError(
            f"cannot write {path}: {redacted(error.strerror or str(error))}. "
            "Copy the results to a folder that you may write to."
        ) from None
    return path


def render(results: Results) -> bytes:
    """Return the page. If it would be too large, it leaves out the oldest of what it could show."""
    if results.command not in _PAGES:
        raise InputError(f"`graphmp {results.command}` has no report. Open its Parquet tables.")
    kind, run = _PAGES[results.command], results.run
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    environment.filters["setting"] = _setting
    scripts = [f"shared/{name}" for name in _SHARED_SCRIPTS]
    scripts += [f"{kind.name}/{name}" for name in kind.scripts]
    script = "\n".join(_asset(f"{name}.js") for name in scripts)
    warnings = [
        text for text in dict.fromkeys(run["warnings"]) if not _SAID_BY_THE_PAGE.match(text)
    ]
    fill = partial(
        environment.get_template(f"{kind.name}/page.html").render,
        run=run,
        heading=kind.heading,
        data_name=data_name(run["inputs"]),
        warnings=warnings[:SHOWN_WARNINGS],
        style=Markup(_asset("shared/style.css")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    rows = min(kind.all_rows(results), MOST_ROWS)
    while True:
        page = fill(content=kind.gather(results, rows)).encode(errors="backslashreplace")
        if len(page) <= MOST_BYTES or rows == 1:
            return page
        rows = max(min(rows // 2, rows * MOST_BYTES // len(page)), 1)


def data_name(inputs: Mapping[str, Mapping[str, Any]]) -> str:
    """Return a name for the data: that of the main input's file, or of a folder that holds it."""
    main = next(inputs[n] for n in ("nodes", "works", "papers", *inputs) if n in inputs)
    steps = re.split(r"[/\\]", main["path"])
    steps[-1] = re.sub(r"(?<=.)(\.[A-Za-z]\w*)+$", "", steps[-1])
    return next((step for step in reversed(steps) if not _PLAIN_NAME.fullmatch(step)), main["path"])


def _asset(name: str) -> str:
    return (files("pipeline.report") / "assets" / name).read_text(encoding="utf-8")


def _setting(value: Any) -> str:
    if isinstance(value, dict):
        value = [f"{role}={name}" for role, name in value.items()]
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return "yes" if value is True else str(value)
