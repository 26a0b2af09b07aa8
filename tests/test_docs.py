"""The Python examples in the README, the docs and the docstrings run, and print what is shown."""

import doctest
import re
import shutil
import subprocess
import sys
import textwrap
from importlib import import_module
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

from tests.support.inputs import graphmp
from tests.support.runs import write_tables

ROOT = Path(__file__).parent.parent
PACKAGES = ("numba_kernels", "graphmp", "storage", "pipeline")
BLOCK = re.compile(
    r"^(?P<skip> *<!-- not run: .+ -->\s*\n)?"
    r"(?P<indent> *)```python *\n(?P<code>.*(?:\n.*)*?)\n(?P=indent)```",
    re.MULTILINE,
)


def read(path):
    return path.read_text(encoding="utf-8")


def script_of(page):
    """The blocks of a page that are to run, each at its own line numbers."""
    script = ""
    for block in BLOCK.finditer(page):
        if not block["skip"]:
            script += "\n" * (page.count("\n", 0, block.start("code")) - script.count("\n"))
            script += textwrap.dedent(block["code"])
    return script


PAGES = [
    page
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))
    if script_of(read(page))
]
MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for package in PACKAGES
    for path in sorted((ROOT / package).rglob("*.py"))
    if re.search(r"^ *>>> ", read(path), re.MULTILINE)
]


def test_blocks_are_found_and_marked_ones_skipped():
    page = (
        "```python\na = 1\n```\n"
        "<!-- not run: needs a cluster -->\n```python\nb = 2\n```\n"
        "```sh\nls\n```\n"
        "- item\n  ```python\n  if a:\n\n      c = 3\n  ```\n"
    )
    assert script_of(page) == "\na = 1" + "\n" * 11 + "if a:\n\n    c = 3"
    assert PAGES
    assert MODULES


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
@pytest.mark.slow
def test_page(page, tmp_path, request):
    for name in re.findall(r"<!-- needs: (.+) -->", read(page)):
        shutil.copy(request.getfixturevalue("data") / name, tmp_path)
    plumes = generated_water(tmp_path / "water") if "<!-- generated: water" in read(page) else {}
    # A script of its own, as a reader would run it: examples may start processes.
    script = tmp_path / "example.py"
    script.write_text(script_of(read(page)), encoding="utf-8")
    run = subprocess.run(
        [sys.executable, script], cwd=tmp_path, capture_output=True, text=True, timeout=900
    )
    assert run.returncode == 0, f"line numbers are those of {page.name}\n{run.stderr}"
    shown = re.findall(r"^```\n\n```text\n(.*?)^```", read(page), re.MULTILINE | re.DOTALL)
    assert run.stdout.split() == "".join(shown).split()
    for picture in re.findall(r'savefig\("(.+)"\)', read(page)):
        assert (tmp_path / picture).stat().st_size
        assert f"]({picture})" in read(page)
    for name, plume in plumes.items():
        found = pq.read_table(tmp_path / "plumes/estimates.parquet", filters=[("slice", "=", name)])
        assert len(plume.intersection(found["node"].to_pylist())) > 0.9 * len(plume)


def generated_water(folder, side=50):
    """A grid of pipes, and sensors of which 4% are wrong. Return the plume of each slice."""
    grid, rng = np.arange(side**2).reshape(side, side), np.random.default_rng(0)
    src, dst = np.append(grid[:-1], grid[:, :-1]), np.append(grid[1:], grid[:, 1:])
    plumes = {f"h{hour}": grid[9:19, 10 * hour : 10 * hour + 20].ravel() for hour in range(3)}
    nodes = {"slice": np.repeat(list(plumes), grid.size), "node": np.tile(grid.ravel(), 3)}
    polluted = np.concatenate([np.isin(grid.ravel(), plume) for plume in plumes.values()])
    nodes["observed"] = (polluted ^ (rng.random(len(polluted)) < 0.04)).astype(int)
    write_tables(folder, {"src": src, "dst": dst}, nodes)
    return {name: set(plume.tolist()) for name, plume in plumes.items()}


def test_the_links_of_the_readme_lead_somewhere():
    """`make docs` checks those of the other pages."""
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", read(ROOT / "README.md")):
        target = ROOT / (path or "README.md")
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(target).lower(), re.MULTILINE)
            assert anchor in (re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings)


@pytest.mark.parametrize("name", MODULES)
def test_docstrings(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = doctest.testmod(import_module(name), verbose=False)
    assert result.attempted > 0
    assert result.failed == 0


def test_the_first_run_prints_what_the_manual_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    session = re.search(r"```console\n(.*?)```", read(ROOT / "docs/start.md"), re.DOTALL)[1]
    steps = re.findall(r"^\$ (\w+) (.*)\n((?:[^$].*\n)*)", session, re.MULTILINE)
    for program, arguments, shown in steps:
        if program == "cat":
            Path(arguments).write_text(shown)
        else:
            assert graphmp(*arguments.split()).stdout.split() == shown.split()
    assert steps[-1][0] == "graphmp"
