"""The report of `graphmp areas`, as headless Chromium shows it from a file."""

import re
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
import pytest
from playwright.sync_api import expect

import pipeline
from benchmarks.literature import as_tables, generate
from pipeline.report.areas import link_to
from tests.support.inputs import graphmp, parquet
from tests.support.pages import (
    address,
    check_access,
    check_figures_and_tables,
    rows,
    saved,
    saved_rows,
    text,
)

pytestmark = pytest.mark.slow


MADE_UP = generate(0, years=6, yearly=100, topics=12, gain=40)


def areas(folder, name=str, title=None, gain=40, more=None, **options):
    citations, papers = as_tables(generate(0, years=6, yearly=100, topics=12, gain=gain))
    citations = {role: list(map(name, ids)) for role, ids in citations.items()}
    papers["paper"] = list(map(name, papers["paper"]))
    if title:
        for role in ("title", "keywords", "authors", "venue"):
            papers[role] = [title] * len(papers["year"])
    paths = (
        parquet(folder / "c.parquet", citations),
        parquet(folder / "moss.parquet", papers | (more or {})),
    )
    return pipeline.areas(*paths, folder / "out", **options)


def test_an_incomplete_period_is_flagged_with_its_last_date(view, tmp_path):
    citations, papers = as_tables(generate(0, years=4, yearly=60, topics=6, done=0.3))
    papers["date"] = [f"{y}-04-17" if y == 2003 else f"{y}-12-30" for y in papers.pop("year")]
    paths = parquet(tmp_path / "c.parquet", citations), parquet(tmp_path / "p.parquet", papers)
    said = graphmp("areas", "--citations", paths[0], "--papers", paths[1], "--out", tmp_path / "o")
    assert "its last date is 2003-04-17" in said.stdout
    page = view(tmp_path / "o")
    expect(page.locator("#opening")).to_contain_text("2002")
    page.get_by_label("Period", exact=True).select_option(label="2003 (unfinished)")
    expect(page.locator("#incomplete")).to_contain_text("2003-04-17")
    assert text(page, "header").count("2003-04-17") == 1


def test_it_opens_with_what_is_emerging_and_shows_each_areas_story(view, tmp_path):
    run = areas(tmp_path, "10.1000/p{}".format)
    page, findings = view(tmp_path / "out"), [f for f in run.findings.to_pylist() if f["size"]]
    best = next(row for row in findings if row["slice"] == 2005)
    opening = "Emerging in 2005.*subject0: {topic_papers} new papers against {topic_expected:.1f}"
    assert re.match(opening.format(**best), " ".join(page.locator("#opening").inner_text().split()))
    assert page.locator("#timeline circle").count() == len(findings)
    assert page.locator("#timeline .band").count() == len({row["area"] for row in findings})
    assert page.locator("#timeline circle.significant").count() == sum(
        f["p_value"] <= 0.05 for f in findings
    )

    history = run.record["slice_details"][-1]["areas"][0]["topic_papers"]
    assert [count for _, count, _, _ in chart(page)] == history
    assert page.title() == "Emerging areas in moss"
    citers = [c for c in run.citers.to_pylist() if (c["slice"], c["rank"]) == (2005, 1)]
    assert page.locator("#citers a").all_text_contents() == [c["label"] for c in citers]
    links = page.locator("#papers a").evaluate_all("all => all.map(a => a.href)")
    members = {m["node"] for m in run.members.to_pylist() if (m["slice"], m["rank"]) == (2005, 1)}
    assert {row["Id"] for row in saved_rows(page, "#papers-csv")} == members
    assert set(links) == {f"https://doi.org/{paper}" for paper in members}
    assert len(saved_rows(page, "#all-areas")) == len(run.members) + len(run.citers)
    assert saved(page, "#citers-csv")[0] == f"moss-area-{best['area']}-2005-citing-papers.csv"

    early = findings[0]
    page.locator(f"#timeline a[href='#period=2001&area={early['area']}'] circle").click()
    expect(page.locator("#sentence")).to_contain_text("In 2001")
    page.reload()
    assert (text(page, "#shown"), len(rows(page, "papers"))) == (
        f"Area {early['area']}: {early['name']}",
        early["size"],
    )
    page.go_back()
    expect(page.locator("#sentence")).to_contain_text("In 2005")


def chart(page):
    """Each bar's period, count, total and height."""
    bars = page.locator("#history g").evaluate_all(
        "all => all.map(g => [g.firstChild.textContent, g.querySelector('rect').getBBox().height])"
    )
    return [(*map(int, re.findall(r"\d+", hint)), height) for hint, height in bars]


def test_every_topic_opens_and_its_sentences_agree_with_its_chart(view, tmp_path):
    citations, papers = map(pa.table, as_tables(MADE_UP))
    # Fewer of topic 1's papers cite anything in the early years, so its share rises step by step.
    year, topic = MADE_UP.year[MADE_UP.citing], MADE_UP.topic[MADE_UP.citing]
    citations = citations.filter((topic != 1) | (MADE_UP.citing % 5 < year - 2000))
    topics = pipeline.areas(citations, papers, tmp_path / "out", top=3).tables["topics"].to_pylist()
    page, rises = view(tmp_path / "out"), 0
    for year in (2004, 2005):
        page.get_by_label("Period", exact=True).select_option(str(year))
        expect(page.locator("#all-topics-title")).to_contain_text(str(year))
        own = {topic["name"]: topic for topic in topics if topic["slice"] == year}
        fading = {name for name, topic in own.items() if topic["papers"] < topic["expected"]}
        assert {row["Topic"] for row in rows(page, "fading")} == fading != set()
        for name, topic in own.items():
            page.locator("#all-topics").get_by_role("link", name=name, exact=True).click()
            periods, counts, totals, heights = map(np.array, zip(*chart(page)[1:], strict=True))
            assert heights / heights.max() == pytest.approx(
                counts / totals / (counts / totals).max(), abs=1e-4
            )
            sentence = text(page, "#sentence")
            assert counts[-1] == topic["papers"]
            assert f"had {counts[-1]} new paper" in sentence
            level = page.locator("#history .level").evaluate("line => line.y1.baseVal.value")
            floor = page.locator("#history .grid").first.evaluate("line => line.y1.baseVal.value")
            expected = (floor - level) / heights.max() * (counts / totals).max() * totals[-1]
            assert float(re.search(r"against ([\d.]+)", sentence)[1]) == pytest.approx(
                expected, abs=0.051
            )
            since = next(p for at, p in enumerate(periods) if (np.diff(heights[at:]) > 0).all())
            said = re.findall(r"risen in every period since (\d+)", sentence)
            assert said == [str(since)] * int(since < year - 1)
            rises += len(said)
            published = [row["Published"] for row in rows(page, "listed")]
            assert [published.count(str(period)) for period in periods] == counts.tolist()
    assert rises


def test_one_search_finds_topics_phrases_authors_and_papers(view, tmp_path):
    is_planted = (MADE_UP.topic == 0) & (MADE_UP.year == 2005)
    authors = [
        f"{'Ødegård, Åsa' if planted and n % 2 else 'Ash, B'}; Author {n}"
        for n, planted in enumerate(is_planted)
    ]
    run = areas(tmp_path, "p{:04}".format, more={"authors": authors}, last=1)
    page = view(tmp_path / "out")
    assert (rows(page, "drivers")[0]["Name"], rows(page, "drivers")[0]["Expected"]) == (
        "Ødegård, Åsa",
        "0.0",
    )

    def found(query):
        page.get_by_role("searchbox").fill(query)
        marked = page.locator("#topics a:has(.hit)").evaluate_all(
            "all => all.map(a => a.ariaLabel)"
        )
        return [(row["Kind"], row["Topic"]) for row in rows(page, "hits")], marked

    assert found("ASA ødegard")[0][0] == ("Author", "subject0")
    assert found("subject0")[0][:2] == [("Area", "subject0"), ("Phrase", "subject0")]
    assert found("no such words") == found("ubject0") == ([], [])
    old = next(
        r
        for r in run.tables["titles"].to_pylist()
        if r["published"] == "2002" and (r["topic"] or 0) > 5
    )
    name = run.tables["topics"]["name"][old["topic"] - 1].as_py()
    assert found(old["paper"]) == ([("Paper", name)], [name])
    page.locator("#hits").get_by_role("link", name=name).click()
    page.reload()
    assert text(page, "#shown") == f"Topic: {name}"
    assert old["paper"] in text(page, "#listed .chosen")
    expect(page.get_by_role("searchbox")).to_have_value(old["paper"])


def test_links_and_changes_after_the_next_night(view, tmp_path):
    areas(tmp_path, last=1, top=2)
    page = view(tmp_path / "out")
    expect(page.locator("#changes")).to_be_hidden()
    links = {}
    for link in (page.locator("#now a").nth(1), page.locator("#fading a").first):
        link.click()
        links[address(page)] = text(page, "#shown")
    third = areas(tmp_path, last=2, top=3).findings["name"][-1].as_py()
    for link, shown in links.items():
        assert text(view(tmp_path / "out", link), "#shown") == shown
    assert re.search(f"{third} is newly reported.*changed: 2004", text(page, "#changes"))
    expect(view(tmp_path / "out", "#period=2005&area=99").locator("#lost")).to_contain_text(
        "area 99"
    )


def test_it_works_by_keyboard_on_a_phone_in_the_dark_and_on_paper(view, tmp_path):
    areas(tmp_path, "10.1000/p{}".format)
    page = view(tmp_path / "out", "#q=subject1")
    figures, tables = check_figures_and_tables(page, "moss")
    assert (len(figures), len(tables)) == (3, 7)
    page.locator("#topics a").last.press("Enter")
    expect(page.locator("#shown")).to_be_focused()
    for control in ("#earlier", "#fading th:last-child button"):
        page.locator(control).press("Enter")
        expect(page.locator("#opening")).to_contain_text("2004")
        expect(page.locator(control)).to_be_focused()
    check_access(page)


@pytest.mark.parametrize("width", [360, 1280])
def test_labels_are_whole_and_nearest_to_their_own_circles(view, tmp_path, width):
    titles = [f"the long name {topic} of subject{topic} studies" for topic in MADE_UP.topic]
    areas(tmp_path, more={"title": titles}, last=1)
    page = view(tmp_path / "out")
    page.set_viewport_size({"width": width, "height": 800})
    page.reload()
    marks = page.locator("#topics a").evaluate_all(
        """all => all.map(a => [a.ariaLabel, a.querySelector(".label")?.textContent.trim(),
            ...[".label", "circle"].map(s => a.querySelector(s)?.getBoundingClientRect().toJSON()),
        ])"""
    )

    def gap(box, circle):
        x, y = circle["x"] + circle["width"] / 2, circle["y"] + circle["height"] / 2
        away = max(box["left"] - x, x - box["right"], 0), max(box["top"] - y, y - box["bottom"], 0)
        return np.hypot(*away) - circle["width"] / 2

    labelled = [mark for mark in marks if mark[1]]
    assert len(labelled) > len(marks) / 2
    for name, label, box, own in labelled:
        assert (label, min((m[3] for m in marks), key=lambda c: gap(box, c))) == (name, own)
    for (*_, a, _), (*_, b, _) in combinations(labelled, 2):
        assert (
            max(
                a["left"] - b["right"],
                b["left"] - a["right"],
                a["top"] - b["bottom"],
                b["top"] - a["bottom"],
            )
            > -1
        )


def test_a_page_past_its_limit_leaves_out_the_oldest(view, tmp_path, monkeypatch):
    areas(tmp_path)
    limit = (tmp_path / "out" / "report.html").stat().st_size - 45_000
    monkeypatch.setattr("pipeline.report.page.MOST_BYTES", limit)
    page = view(tmp_path / "out")
    assert (tmp_path / "out" / "report.html").stat().st_size <= limit
    expect(page.locator("#left-out")).to_contain_text("periods are left out")
    expect(page.locator("#opening")).to_contain_text("Emerging in 2005")


def test_the_timeline_goes_on_after_an_area_has_left_and_the_map_shows_growth(view, tmp_path):
    run = areas(tmp_path, top=2)
    page, shares = view(tmp_path / "out"), run.record["timeline"]["shares"]
    assert len(shares) > 2
    assert page.locator("#timeline .share").count() == 5 * len(shares)  # 2000 has no citations
    topics = run.record["slice_details"][-1]["map"]
    assert page.locator("#topics circle").count() == len(topics) >= 12
    assert page.locator("#topics .chosen .label").text_content().strip() == "subject0"
    fills = page.locator("#topics circle").evaluate_all("all => all.map(c => c.style.fill)")
    reddest = min(fills, key=lambda fill: int(fill[:-1].split(",")[2]))
    assert page.locator("#topics .chosen circle").evaluate("c => c.style.fill") == reddest
    page.locator("#topics a:not(.chosen) .rank").click()
    expect(page.locator("#shown bdi")).to_have_text(topics[1]["name"])


def test_it_does_not_lead_with_a_few_early_papers(view, tmp_path):
    citations, papers = as_tables(generate(0, years=5, yearly=100, topics=6, done=0.04))
    paths = parquet(tmp_path / "c.parquet", citations), parquet(tmp_path / "p.parquet", papers)
    said = graphmp("areas", "--citations", paths[0], "--papers", paths[1], "--out", tmp_path / "o")
    assert said.stdout.startswith("Areas of 2003")
    page = view(tmp_path / "o")
    expect(page.locator("#opening")).to_contain_text("2003")
    expect(page.locator(".later")).to_contain_text("2004 is here too, but")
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
    title = '=1+1, "</script><img src=x>" {{ 7*7 }}\x01'
    areas(tmp_path, "@javascript:alert({})".format, title, slice=2005)
    page = view(tmp_path / "out")
    assert page.locator("#shown bdi").text_content() == title
    assert title in page.locator("#opening").text_content()
    assert page.locator("#citers td").first.text_content().startswith(title)
    assert title in page.locator("#topics .chosen title").text_content()
    assert page.locator("img, #papers a").count() == 0
    row = saved_rows(page, "#papers-csv")[0]
    assert (row["Title"], row["Id"][:3]) == (f"'{title}", "'@j")
    picture = ElementTree.fromstring(saved(page, "#history-svg")[1])
    assert title.replace("\x01", "\ufffd") in " ".join(picture.itertext())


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
    assert rows(opening.page, "now")[0]["First found"] == "2004, as “subject0”"
