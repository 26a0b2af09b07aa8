"""The report of `graphmp areas`, as headless Chromium shows it from a file."""

import csv
import re

import numpy as np
import pyarrow as pa
import pytest
from playwright.sync_api import expect

import pipeline
from benchmarks.literature import as_tables, generate
from pipeline.report.areas import link_to
from tests.support.inputs import graphmp, parquet

pytestmark = pytest.mark.slow


def areas(folder, name=str, title=None, gain=40, **options):
    citations, papers = as_tables(generate(0, years=6, yearly=100, topics=12, gain=gain))
    citations = {role: list(map(name, ids)) for role, ids in citations.items()}
    papers["paper"] = list(map(name, papers["paper"]))
    if title:
        for role in ("title", "keywords", "authors", "venue"):
            papers[role] = [title] * len(papers["year"])
    paths = parquet(folder / "c.parquet", citations), parquet(folder / "p.parquet", papers)
    return pipeline.areas(*paths, folder / "out", **options)


def test_an_incomplete_period_is_flagged_with_its_last_date(view, tmp_path):
    citations, papers = as_tables(generate(0, years=4, yearly=60, topics=6, done=0.3))
    papers["date"] = [f"{y}-04-17" if y == 2003 else f"{y}-12-30" for y in papers.pop("year")]
    paths = parquet(tmp_path / "c.parquet", citations), parquet(tmp_path / "p.parquet", papers)
    said = graphmp("areas", "--citations", paths[0], "--papers", paths[1], "--out", tmp_path / "o")
    assert "its last date is 2003-04-17" in said.stdout
    expect(view(tmp_path / "o").locator("#incomplete")).to_contain_text("2003-04-17")


def downloaded(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button).click()
    with open(download.value.path(), encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_it_opens_with_what_is_emerging_and_shows_each_areas_story(view, tmp_path):
    run = areas(tmp_path, "10.1000/p{}".format)
    page, findings = view(tmp_path / "out"), [f for f in run.findings.to_pylist() if f["size"]]
    best = next(row for row in findings if row["slice"] == 2005)
    opening = "Emerging in 2005.*subject0: {topic_papers} new papers against {topic_expected:.1f}"
    assert re.match(opening.format(**best), " ".join(page.locator("#opening").inner_text().split()))
    assert page.locator("#timeline circle").count() == len(findings)
    assert page.locator("#timeline .band").count() == len({row["area"] for row in findings})
    assert page.locator("#timeline circle.clear").count() == sum(
        f["p_value"] <= 0.05 for f in findings
    )

    history = run.record["slice_details"][-1]["areas"][0]["topic_papers"]
    assert history[-1] == best["topic_papers"]
    bars = page.locator("#history .score").evaluate_all("all => all.map(b => b.getBBox().height)")
    assert np.divide(bars, bars[-1]) * history[-1] == pytest.approx(history, abs=0.01)
    citers = [c for c in run.citers.to_pylist() if (c["slice"], c["rank"]) == (2005, 1)]
    assert page.locator("#citers a").all_text_contents() == [c["label"] for c in citers]
    links = page.locator("#papers a").evaluate_all("all => all.map(a => a.href)")
    rows = downloaded(page, "Download these papers")
    members = {m["node"] for m in run.members.to_pylist() if (m["slice"], m["rank"]) == (2005, 1)}
    assert {row["paper"] for row in rows} == members
    assert set(links) == {f"https://doi.org/{paper}" for paper in members}
    assert len(downloaded(page, "Download all areas")) == len(run.members)

    early = findings[0]
    page.locator(f"#timeline a[href='#area-{early['area']}-1'] circle").click()
    expect(page.locator("#sentence")).to_contain_text(f"Area {early['area']}. In 2001")
    page.reload()
    assert page.locator("#papers tbody tr").count() == early["size"]
    page.set_viewport_size({"width": 400, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 400


def test_the_timeline_goes_on_after_an_area_has_left_and_the_map_shows_growth(view, tmp_path):
    run = areas(tmp_path, top=2)
    page, shares = view(tmp_path / "out"), run.record["timeline"]["shares"]
    assert len(shares) > 2
    assert page.locator("#timeline .share").count() == 5 * len(shares)  # 2000 has no citations
    topics = run.record["slice_details"][-1]["map"]
    assert page.locator("#topics circle").count() == len(topics) >= 12
    assert page.locator("#topics text.area").first.text_content() == "1. subject0"
    fills = page.locator("#topics circle").evaluate_all(
        "all => all.map(c => c.getAttribute('fill'))"
    )
    reddest = min(fills, key=lambda fill: int(fill[:-1].split(",")[2]))
    assert page.locator("#topics .chosen circle").get_attribute("fill") == reddest
    page.locator("#topics a.area:not(.chosen) circle").click()
    expect(page.locator("#area-name")).to_have_text(topics[1]["name"])


def test_it_does_not_lead_with_a_few_early_papers(view, tmp_path):
    citations, papers = as_tables(generate(0, years=5, yearly=100, topics=6, done=0.04))
    paths = parquet(tmp_path / "c.parquet", citations), parquet(tmp_path / "p.parquet", papers)
    said = graphmp("areas", "--citations", paths[0], "--papers", paths[1], "--out", tmp_path / "o")
    assert said.stdout.startswith("Areas of 2003")
    page = view(tmp_path / "o")
    expect(page.locator("#opening")).to_contain_text("2003")
    expect(page.locator(".thin")).to_contain_text("2004 has too few papers")
    expect(page.locator("#sentence")).to_contain_text("In 2003")


@pytest.mark.parametrize(
    ("options", "opening"),
    [
        ({"slice": 2005, "replicates": 0}, "2005 were not tested"),
        ({"slice": 2005, "gain": 0}, "cannot tell whether anything is emerging in 2005: no area"),
        ({"slice": 2005, "replicates": 9}, "fewer than 19 replicates"),
        ({"slice": 2000}, "cannot tell what is emerging in 2000"),
    ],
)
def test_it_claims_no_more_than_was_shown(view, tmp_path, options, opening):
    areas(tmp_path, **options)
    assert re.search(opening, view(tmp_path / "out").locator("#opening").text_content(), re.DOTALL)


def test_text_stays_text_in_the_page_and_in_the_download(view, tmp_path):
    title = '=1+1, "</script><img src=x>" {{ 7*7 }}'
    areas(tmp_path, "@javascript:alert({})".format, title, slice=2005)
    page = view(tmp_path / "out")
    assert page.locator("#area-name").text_content() == title
    assert title in page.locator("#opening").text_content()
    assert page.locator("#terms dd:last-child .name").all_text_contents() == [title]
    assert page.locator("#citers td").first.text_content().startswith(title)
    assert title in page.locator("#topics .chosen title").text_content()
    assert page.locator("img, #area a").count() == 0
    row = downloaded(page, "Download these papers")[0]
    assert (row["title"], row["name"], row["paper"][:3]) == (f"'{title}", f"'{title}", "'@j")


def test_links():
    links = {
        "doi:10.1002/(SICI)1<a>#b": "https://doi.org/10.1002/%28SICI%291%3Ca%3E%23b",
        "https://openalex.org/W2741809807": "https://openalex.org/W2741809807",
        "arXiv:2401.12345v3": "https://arxiv.org/abs/2401.12345v3",
        "hep-th/9905221": "https://arxiv.org/abs/hep-th/9905221",
    } | dict.fromkeys(["9905221", "W1", "https://example.org/10.1000/x", "1234.5"])
    assert {paper: link_to(paper) for paper in links} == links
    assert link_to("102122", are_arxiv_ids=True).endswith("=0102122")


def test_the_opening_names_the_area_from_which_an_id_has_passed(view, tmp_path):
    citations, papers = as_tables(generate(0, years=6, yearly=100, topics=12, gain=40))
    pipeline.areas(pa.table(citations), pa.table(papers), tmp_path, slice=2004, top=12)
    papers["title"] = [title.replace("subject0 ", "origami ") for title in papers["title"]]
    pipeline.areas(pa.table(citations), pa.table(papers), tmp_path, slice=2005)
    opening = view(tmp_path).locator("#opening")
    expect(opening).to_contain_text("continues the area “subject0” of 2004")
