"""Read a report as its reader would."""

import csv
import re
from pathlib import Path
from xml.etree import ElementTree

from axe_playwright_python.sync_playwright import Axe


def rows(page, table):
    """A table's rows, as dictionaries of the text in each column."""
    names = page.locator(f"#{table} th").all_text_contents()
    cells = "all => all.map(row => [...row.cells].map(cell => cell.textContent))"
    found = page.locator(f"#{table} tbody tr").evaluate_all(cells)
    return [dict(zip(names, row, strict=True)) for row in found]


def text(page, selector):
    return " ".join(page.locator(selector).inner_text().split())


def address(page):
    return page.evaluate("location.hash")


def saved(page, button):
    """The name and the content of the file that a button saves."""
    page.wait_for_timeout(150)  # Chromium drops downloads that come faster than ten a second
    with page.expect_download() as download:
        page.locator(button).click()
    return download.value.suggested_filename, Path(download.value.path()).read_bytes()


def saved_rows(page, button):
    return list(csv.DictReader(saved(page, button)[1].decode("utf-8-sig").splitlines(True)))


def check_figures_and_tables(page, name):
    """Every figure saves with its title and legend, and every table with its rows."""
    figures = page.locator("figure:visible .frame > svg").evaluate_all("all => all.map(e => e.id)")
    for figure in figures:
        file, content = saved(page, f"#{figure}-svg")
        root = ElementTree.fromstring(content)
        assert re.fullmatch(rf"{name}-[\w-]*\d[\w-]*\.svg", file)
        assert not [e for e in root.iter() if e.tag.endswith(("script", "img")) or e.get("class")]
        words = set(" ".join(root.itertext()).split())
        legend = page.locator(f"#{figure}-legend > span").evaluate_all(
            "all => all.map(entry => entry.lastChild.data ?? '')"
        )
        assert words >= set(" ".join([text(page, f"#{figure}-title"), *legend]).split())
        picture = saved(page, f"#{figure}-png")[1]
        assert int.from_bytes(picture[16:20]) == 3 * int(root.get("width"))
    tables = page.locator("table:visible").evaluate_all("all => all.map(e => e.id)")
    for table in tables:
        assert len(saved_rows(page, f"#{table}-csv")) == len(rows(page, table))
    return figures, tables


def check_access(page):
    """No fault that axe-core knows, and nothing beyond the edge, on a desk, a phone and paper."""
    for width, scheme in ((1280, "light"), (360, "dark")):
        page.set_viewport_size({"width": width, "height": 800})
        page.emulate_media(color_scheme=scheme)
        page.reload()
        faults = Axe().run(page).response["violations"]
        assert [(fault["id"], fault["nodes"][0]["html"]) for fault in faults] == []
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    # Printing lays the page out anew, and draws nothing again.
    page.set_viewport_size({"width": 1280, "height": 800})
    page.reload()
    page.emulate_media(media="print")
    page.add_style_tag(content="body { width: 680px; margin: 0 }")
    is_cut = """e => e.getBoundingClientRect().right > 681 || (e.matches(".scroll")
        && e.scrollHeight > e.clientHeight + 1) || (e.matches("svg") && !e.viewBox.baseVal.width)"""
    shown = page.locator(".frame > svg:visible, table:visible, .scroll:visible")
    assert shown.evaluate_all(f"all => all.filter({is_cut}).map(e => e.id)") == []
