"""Fill in the page's template, and write it beside the results."""

import base64
import errno
import hashlib
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from typing import Any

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

_FINDINGS_SCRIPTS = tuple(
    f"{name}.js"
    for name in ("findings", "layout", "chart", "iterations", "drawing", "map", "members", "main")
)
_PAGES: dict[str, tuple[str, Callable[[Results], object], tuple[str, ...]]] = {
    "detect": ("findings.html", gather, _FINDINGS_SCRIPTS),
    "areas": ("areas.html", gather_areas, ("timeline.js", "topics.js", "history.js", "areas.js")),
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
    if results.command not in _PAGES:
        raise InputError(f"`graphmp {results.command}` has no report. Open its Parquet tables.")
    template, content, scripts = _PAGES[results.command]
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    environment.filters |= {"number": _number, "setting": _setting}
    script = "\n".join(map(_asset, ("common.js", *scripts)))
    page = environment.get_template(template).render(
        content=content(results),
        run=results.run,
        style=Markup(_asset("style.css")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return page.encode(errors="backslashreplace")


def _asset(name: str) -> str:
    return (files("pipeline.report") / "assets" / name).read_text(encoding="utf-8")


def _number(value: float | None) -> str:
    """Format a number for the page. Keep this in step with `number` in assets/common.js."""
    if value is None:
        return "–"
    if value and not 0.1 <= abs(value) < 1e12:
        return f"{value:.3g}"
    return f"{value:,.0f}" if value == int(value) or abs(value) >= 1e4 else f"{value:,.2f}"


def _setting(value: Any) -> str:
    if isinstance(value, dict):
        value = [f"{role}={name}" for role, name in value.items()]
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return "yes" if value is True else str(value)
