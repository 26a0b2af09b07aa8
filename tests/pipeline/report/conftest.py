import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.support.inputs import graphmp

FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
FLAGS += ["--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def view(browser, tmp_path):
    """Write a folder's report and open a lone copy, which must fetch nothing and log nothing."""
    page = browser.new_page(offline=True, viewport={"width": 1280, "height": 900})
    copy = tmp_path / "alone.html"
    trouble = []
    page.on("pageerror", trouble.append)
    page.on("console", lambda message: trouble.append(message.text))
    page.on(
        "request", lambda r: r.url.startswith((copy.as_uri(), "data:")) or trouble.append(r.url)
    )

    def open_report(out, address=""):
        graphmp("report", out)
        shutil.copy(out / "report.html", copy)
        page.goto("about:blank")
        page.goto(copy.as_uri() + address)
        return page

    yield open_report
    page.close()
    assert trouble == []
