"""The report, as headless Chromium shows it from a file."""

import json
import re
import shutil
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pytest
from playwright.sync_api import expect

from storage.files.remote import open_folder
from storage.results import Results, read_results
from tests.support.inputs import graphmp, parquet
from tests.support.pages import address, check_access, check_figures_and_tables, rows, text
from tests.support.runs import publish

pytestmark = pytest.mark.slow

NODES = 40


def detect(folder, hot, *flags, ids=range(NODES), **columns):
    """Run on a path, where `hot` gives each slice's raised counts. The input is then deleted."""
    ids = list(ids)
    nodes = {
        "slice": [name for name in hot for _ in ids],
        "node": ids * len(hot),
        "observed": [counts.get(n, 1) for counts in hot.values() for n in range(len(ids))],
        "expected": [2.0] * len(ids) * len(hot),
    }
    nodes |= {name: values * len(hot) for name, values in columns.items()}
    edges = parquet(folder / "in" / "edges.parquet", {"src": ids[:-1], "dst": ids[1:]})
    tables = ["--edges", edges, "--nodes", parquet(folder / "in" / "nodes.parquet", nodes)]
    statistic = [] if "--statistic" in flags else ["--statistic", "ebp"]
    graphmp("detect", *tables, "--out", folder / "out", *statistic, *flags)
    shutil.rmtree(folder / "in")
    return folder / "out"


def cells(page, column=1):
    return page.locator(f"#members tbody td:nth-child({column})").all_text_contents()


def figures(page):
    names, values = (page.locator(f"#figures {tag}").all_text_contents() for tag in ("dt", "dd"))
    return dict(zip(names, values, strict=True))


def press(page, name):
    page.get_by_role("button", name=name).click()
    page.evaluate(
        "new Promise(done => setTimeout(done, 50))"
    )  # a new address is shown in a later task


def pick(page, name):
    page.get_by_label("Slice", exact=True).select_option(name)
    expect(page.locator("#shown")).to_contain_text(name)


MOVING = {2001: {3: 20, 4: 21, 5: 22}, 2002: {4: 20, 5: 25, 6: 30, 7: 40}, 2003: {}}


def test_chart_sets_each_score_beside_its_bound(view, tmp_path):
    out = detect(tmp_path, {1: {3: 20, 30: 20}, 2: {3: 30, 4: 20}}, "--k", 3)
    page, findings = view(out), read_results(out).findings.to_pydict()
    bars = page.locator("#chart .score").evaluate_all("all => all.map(b => b.getBBox().height)")
    floor = page.locator("#chart .grid").first.evaluate("line => line.y1.baseVal.value")
    marks = page.locator("#chart .level").evaluate_all("all => all.map(m => m.y1.baseVal.value)")
    scale = bars[0] / findings["score"][0]
    assert findings["upper_bound"][0] > 1.5 * findings["score"][0]
    assert np.divide(bars, scale) == pytest.approx(findings["score"], rel=1e-4)
    assert np.subtract(floor, marks) / scale == pytest.approx(findings["upper_bound"], rel=1e-4)
    page.locator("#chart g").first.click()
    expect(page.locator("#figures dd").first).to_have_text(f"{findings['score'][0]:.2f}")


def test_it_opens_on_the_newest_and_says_among_how_many_the_strongest_was_picked(view, tmp_path):
    hot = {1: {5: 90}, 2: dict.fromkeys(range(10, 14), 12), 3: {7: 3}}
    page = view(detect(tmp_path, hot, "--k", 4, "--replicates", 19, "--null", "permutation"))
    assert cells(page) == ["7"]
    assert "of the 3 slices searched is 2 (p = 0.05)" in text(page, "#strongest")
    page.locator("#strongest a").click()
    assert sorted(cells(page)) == ["10", "11", "12", "13"]
    assert "led by" not in text(page, "#sentence")  # all four tie
    bars = page.locator("#chart .score").evaluate_all(
        "a => a.map(b => getComputedStyle(b).opacity)"
    )
    assert float(bars[0]) < float(bars[1]) == 1
    expect(page.locator("#chart-legend")).to_contain_text("may be chance")


def test_members_and_their_changes(view, tmp_path):
    page = view(detect(tmp_path, MOVING, title=[f"Paper {n}" for n in range(NODES)]))
    expect(page.locator("#sentence")).to_contain_text("Nothing in this slice")
    press(page, "Previous slice")
    assert cells(page) == ["7", "6", "5", "4"]  # greatest excess first
    assert cells(page, 2)[0] == "Paper 7"
    assert cells(page, 5) == ["38", "28", "23", "18"]
    for name, members in (("joined 2", ["7", "6"]), ("stayed 2", ["5", "4"]), ("left 1", ["3"])):
        press(page, name)
        assert cells(page) == members
    page.get_by_label("Search members").fill("PAPER 4")  # the filter does not hide it
    assert cells(page) == ["4"]
    story = [(row["Slice"], row["Joined"], row["Left"]) for row in rows(page, "story")]
    assert story == [("2001", "", ""), ("2002", "Paper 7, Paper 6", "Paper 3")]
    pick(page, "2001")
    press(page, re.compile("^Node$"))
    assert cells(page) == ["3", "4", "5"]
    page.reload()
    assert figures(page)["Nodes"] == "3"
    page.go_back()
    expect(page.locator("#shown")).to_have_text("Cluster 1 in 2002")


def test_a_link_shows_the_same_finding_after_a_night_that_changes_the_ranks(view, tmp_path):
    page = view(detect(tmp_path, {2: {3: 30, 4: 30, 30: 40}}, "--top", 2, "--k", 3))
    page.locator("#drawing circle").last.click()
    page.mouse.move(0, 0)
    assert (
        text(page, "#members .chosen button")
        == text(page, "#drawing-pointed bdi:first-child")
        != ""
    )
    link, before = address(page), text(page, "#members .chosen button")
    hot = {1: {9: 9}, 2: {3: 30, 4: 30, 30: 90, 31: 60}}
    page = view(detect(tmp_path, hot, "--top", 2, "--k", 3), link)
    assert (sorted(cells(page)), text(page, "#members .chosen button")) == (["3", "4"], before)
    assert page.locator("#changes li").all_text_contents() == [
        "Cluster 2 moved from rank 2 to 1, and gained 1 member and lost 0.",
        "Cluster 1 moved from rank 1 to 2.",
    ]


def test_a_first_finding_after_quiet_nights_is_news_and_so_is_its_end(view, tmp_path):
    expect(view(detect(tmp_path, {1: {}})).locator("#changes")).to_be_hidden()
    page = view(detect(tmp_path, {1: {3: 30}}, "--replicates", 9))
    assert "Cluster 1 is newly reported" in text(page, "#changes")
    assert "too few replicates" in text(page, "#sentence")
    assert "no longer reported. Its members included 3." in text(
        view(detect(tmp_path, {1: {}})), "#changes"
    )


def test_an_unfinished_period_is_marked_and_not_opened(view, tmp_path):
    hot = {date(2024, 3, 4) + timedelta(day): {day % 3: 20} for day in range(17)}
    page = view(detect(tmp_path, hot, "--period", "week"))
    assert "2024-W11" in text(page, "#shown")
    assert "2024-W12 is here too, but is unfinished: its last date is 2024-03-20" in text(
        page, "header"
    )
    page = view(detect(tmp_path, dict(list(hot.items())[:14]), "--period", "week"))
    assert "unfinished" not in text(page, "header")


def test_drawing_is_the_tree_coloured_by_excess(view, tmp_path):
    page = view(detect(tmp_path, {1: {3: 60, 4: 0, 5: 30, 20: 30}}, "--g", 2))
    assert page.locator("#drawing path").get_attribute("d").count("M") == 2
    colours = {}
    for circle in page.locator("#drawing circle").all():
        circle.hover()
        node = text(page, "#drawing-pointed bdi:first-child")
        colours[node] = [int(c) for c in re.findall(r"\d+", circle.get_attribute("fill"))]
    assert set(colours) == {"3", "4", "5", "20"}
    assert colours["5"] == colours["20"]
    assert colours["3"][1] < colours["5"][1]  # a deeper red
    assert colours["4"][2] > colours["4"][0]  # blue, below its baseline


def test_note_on_a_full_budget(view, tmp_path):
    page = view(detect(tmp_path, MOVING, "--k", 4), "#period=2002")
    expect(page.locator("#notes")).to_contain_text("fills its budget of k = 4")
    press(page, "Previous slice")
    expect(page.locator("#notes")).not_to_contain_text("budget")


def test_kept_slices_are_judged_by_their_own_budget(view, tmp_path):
    detect(tmp_path, MOVING, "--k", 4)
    page = view(detect(tmp_path, MOVING, "--k", 20, "--slice", 2001), "#period=2002")
    expect(page.locator("#notes")).to_contain_text("fills its budget of k = 4")


def test_ranks_p_values_size_rule_options_and_warnings(view, tmp_path):
    hot = {1: {3: 30, 4: 30, 30: 40}, 2: {3: 30, 30: 40, 31: 40}}
    flags = ["--top", 2, "--k", 5, "--replicates", 19, "--size", "calibrated"]
    out = detect(tmp_path, hot, *flags, "--statistic", "ebp", "--statistic", "ems")
    run = json.loads((out / "run.json").read_text())
    (out / "run.json").write_text(json.dumps(run | {"warnings": ["mind <b>this</b>"]}))
    page = view(out)
    page.get_by_label("Rank").select_option(index=1)
    press(page, "all 1")
    assert (cells(page), cells(page, 5), figures(page)["p-value"]) == (["3"], ["stayed"], "0.05")
    press(page, "left 1")
    assert cells(page) == ["4"]
    expect(page.locator("#notes")).to_contain_text(re.compile("calibrated.*19 replicates"))
    press(page, re.compile("^ems$"))
    assert "Score (ems)" in figures(page)
    page.locator("#findings a").nth(4).click()
    assert figures(page)["Observed"] == "60"
    expect(page.locator("#run")).to_contain_text("--replicates19")
    expect(page.locator("#warnings")).to_contain_text("mind <b>this</b>")


def test_a_value_column_is_what_ems_shows(view, tmp_path):
    values = [-1.0] * (NODES - 2) + [4.5, 6.0]
    page = view(detect(tmp_path, {1: {}}, "--statistic", "ems", value=values))
    assert (cells(page), cells(page, 2)) == (["39", "38"], ["6", "4.50"])


def test_text_stays_text(view, tmp_path):
    texts = [
        "</script><img src=x>",
        "<!--<script>",
        "{{ 7*7 }}",
        "\"'&amp;",
        "__proto__",
        "שלום\u2028",
    ]
    name = "<img src=y>/</script>"
    hot = {name: dict.fromkeys(range(len(texts)), 20)}
    page = view(detect(tmp_path, hot, ids=texts, title=texts[::-1]))
    assert dict(zip(cells(page), cells(page, 2), strict=True)) == dict(
        zip(texts, texts[::-1], strict=True)
    )
    assert page.locator("#findings td").first.text_content() == name
    assert page.locator("#period option").text_content() == name
    assert page.locator("img").count() == 0


def test_long_integers_keep_their_digits(view, tmp_path):
    page = view(detect(tmp_path, {1: {1: 20}}, ids=range(2**53, 2**53 + 3)))
    assert cells(page) == [str(2**53 + 1)]


def many_large_findings(folder, slices=300, k=1000):
    """Results shaped like those of a long run, without the wait."""
    model = read_results(detect(folder, {0: {3: 20}}, "--k", k))
    random = np.random.default_rng(0)
    numbers = np.repeat(np.arange(slices), k)
    findings = [model.findings.to_pylist()[0] | {"slice": n, "size": k} for n in range(slices)]
    places = np.tile(np.arange(k), slices)
    members = {
        "slice": numbers,
        "node": 100 * numbers + places,
        "parent": 100 * numbers + random.integers(np.maximum(places, 1)),
        "observed": random.poisson(5, len(places)).astype(float),
        "expected": random.uniform(1, 3, len(places)),
    }
    run = model.run | {"slice_details": [{"slice": n} for n in range(slices)]}
    findings = pa.Table.from_pylist(findings, model.findings.schema)
    publish(open_folder(folder / "out"), Results(findings, pa.table(members), run))
    return folder / "out"


def test_hundreds_of_large_findings_make_a_light_page(view, tmp_path, monkeypatch):
    out = many_large_findings(tmp_path)
    page = view(out)
    assert page.locator("#filters button").all_text_contents()[1:] == [
        "joined 100",
        "stayed 900",
        "left 100",
    ]
    assert (out / "report.html").stat().st_size < 30 * 300 * 1000
    assert page.locator("*").count() < 30_000  # only one finding is built
    boxes = "all => all.map(e => e.getBoundingClientRect().toJSON())"
    (frame,), circles = (
        page.locator(s).evaluate_all(boxes) for s in ("#drawing", "#drawing circle")
    )
    assert len({(round(c["x"] / 2), round(c["y"] / 2)) for c in circles}) > 950
    assert all(frame["left"] < c["left"] and c["right"] < frame["right"] for c in circles)
    assert all(frame["top"] < c["top"] and c["bottom"] < frame["bottom"] for c in circles)
    names = page.locator("#chart .tick").evaluate_all(boxes)
    assert all(a["right"] < b["left"] for a, b in pairwise(names))
    page.set_viewport_size({"width": 400, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 400
    for limit, says in (
        (10**6, "slices are left out"),
        (90_000, "no room for this finding’s members"),
    ):
        monkeypatch.setattr("pipeline.report.page.MOST_BYTES", limit)
        assert says in text(view(out), "body")
        assert (out / "report.html").stat().st_size <= limit


def test_a_map_that_does_not_fit_is_left_out_before_any_slice(view, tmp_path, monkeypatch):
    names, (x, y) = np.arange(900), np.indices((30, 30)).reshape(2, -1)
    points = parquet(tmp_path / "points.parquet", {"node": names, "x": x, "y": y})
    nodes = {"slice": np.repeat([1, 2], 900), "node": np.tile(names, 2), "expected": [2] * 1800}
    nodes = parquet(tmp_path / "nodes.parquet", nodes | {"observed": ([9, 9] + [1] * 898) * 2})
    out = tmp_path / "out"
    graphmp("detect", "--points", points, "--nodes", nodes, "--out", out, "--k", 5)
    expect(view(out).locator("#map-areas path")).to_have_count(900)
    monkeypatch.setattr("pipeline.report.page.MOST_BYTES", (out / "report.html").stat().st_size - 1)
    page = view(out)
    assert "left out" not in text(page, "body")
    expect(page.locator("#map-areas path")).to_have_count(0)


def test_folder_without_a_run(tmp_path):
    assert "no finished run" in graphmp("report", tmp_path, status=2).stderr
    assert list(tmp_path.iterdir()) == []


def test_report_that_cannot_be_written(tmp_path):
    out = detect(tmp_path, MOVING)
    (out / "report.html").mkdir()
    assert "cannot write" in graphmp("report", out, status=2).stderr


def test_a_sentence_says_what_was_found_and_the_terms_are_explained(view, tmp_path):
    titles = [f"Place {n}" for n in range(NODES)]
    page = view(
        detect(tmp_path, MOVING, "--within", "auto", "--replicates", 19, title=titles),
        "#period=2002",
    )
    assert page.locator("#sentence").text_content() == (
        "4 connected nodes, led by Place 7, have 115 observed against 8 expected. "
        "Chance alone seldom gives so much (p = 0.05)."
    )
    explained = (
        "log-likelihood ratio.*shape and size are from the data.*share of up to 19 replicates"
    )
    expect(page.locator("#notes")).to_contain_text(re.compile(explained))


def test_the_map_shades_every_area_and_outlines_the_finding(tmp_path, view):
    names = [f"<b>{n}" for n in range(25)]
    x, y = (np.append(axis.ravel()[:-1], 0) for axis in np.indices((5, 5)))  # two coincide
    points = parquet(tmp_path / "points.parquet", {"node": names, "x": x, "y": y})
    weeks = [[8 if n in (6, 7) else 2 for n in range(24)]] * 2
    nodes = {"slice": np.repeat([1, 2], 24), "node": names[:24] * 2, "observed": np.ravel(weeks)}
    nodes = parquet(tmp_path / "nodes.parquet", nodes | {"expected": [2] * 48})
    flags = "--points", points, "--nodes", nodes, "--out", tmp_path / "out", "--statistic", "ebp"
    graphmp("detect", *flags, "--span", 2, "--k", 5)
    page = view(tmp_path / "out")
    expect(page.locator("#map-areas path")).to_have_count(25)
    marked = page.locator("#map-areas .member title").all_text_contents()
    assert marked == [f"<b>{n}: 16 observed against 4 expected" for n in (6, 7)]
    assert "<b>24: no counts" in page.locator("#map-areas title").all_text_contents()
    outline, whole = (page.locator(name).bounding_box() for name in ("#map-border", "#map-areas"))
    assert 0.25 < outline["height"] / whole["height"] < 0.45  # two rows of five, and a rim
    expect(page.locator("#sentence")).to_contain_text("against 8 expected over the last 2 slices")
    assert list(map(len, check_figures_and_tables(page, "test-the-map"))) == [4, 3]
    page.locator("#map-areas path").nth(1).click()
    assert text(page, "#map-pointed") == "<b>1: about 1 times expected"
    page.keyboard.press("ArrowRight")
    assert text(page, "#map-pointed") == "<b>6: 16 observed against 4 expected"
    page.locator("#map").hover()
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    page.wait_for_function(
        "before => byId('map-areas').getBoundingClientRect().height > 1.2 * before",
        arg=whole["height"],
    )
    check_access(page)


def test_one_slice_leads_with_the_map_zoomed_to_its_finding(tmp_path, view):
    x, y = np.indices((20, 20)).reshape(2, -1) * 100.0
    city = [21, 22, 41]  # three tiny areas among three more
    for at, node in enumerate([*city, 42, 1, 2]):
        x[node], y[node] = 100 + 2 * (at % 3), 100 + 2 * (at // 3)
    counts = np.full(400, 10)
    counts[city], counts[[315, 316]] = 60, 40
    points = parquet(tmp_path / "points.parquet", {"node": range(400), "x": x, "y": y})
    nodes = parquet(tmp_path / "nodes.parquet", {"node": range(400), "observed": counts})
    flags = "--points", points, "--nodes", nodes, "--out", tmp_path / "out", "--within", "auto"
    graphmp("detect", *flags, "--top", 2)
    page = view(tmp_path / "out")
    expect(page.locator("#chart")).to_be_hidden()
    frame, outline = (page.locator(name).bounding_box() for name in ("#map", "#map-border"))
    assert frame["y"] < 300
    assert outline["height"] > frame["height"] / 4
    risk = page.locator("#figures div", has_text="Relative risk")
    stored = read_results(tmp_path / "out").findings["relative_risk"][0].as_py()
    assert stored == pytest.approx(60 / ((counts.sum() - 180) / 397))
    expect(risk).to_contain_text(f"{stored:.2f}")
    assert rows(page, "findings")[0]["Relative risk"] == f"{stored:.2f}"
    expect(page.locator("#map-members path")).to_have_count(5)  # drawn over the outlines
    page.get_by_text("Whole map").click()
    assert page.locator("#map-border").bounding_box()["height"] < frame["height"] / 8
    page.locator("#map-ranks text", has_text="2").click()
    expect(page.locator("#sentence")).to_contain_text("80 observed")


def test_small_p_values_are_described_as_such(tmp_path, view):
    p_values = [0.001 if n in (3, 4) else 0.6 for n in range(NODES)]
    page = view(detect(tmp_path, {1: {}}, "--statistic", "berk-jones", p_value=p_values))
    expect(page.locator("#sentence")).to_contain_text("p-values down to 0.001")
    expect(page.locator("#map-figure")).to_be_hidden()


def test_the_steps_of_the_search_are_drawn(view, tmp_path):
    rng = np.random.default_rng(3)
    out = detect(tmp_path, {1: dict(enumerate(rng.poisson(3, NODES).tolist())), 2: {}}, "--k", 9)
    page, steps = view(out, "#period=1"), read_results(out).tables["iterations"].to_pylist()
    hints = page.locator("#iterations circle title").all_text_contents()
    assert len(hints) > 1
    assert hints == [
        f"Step {s['iteration']}, {s['stage']}: score {s['score']:.2f}, size {s['size']}"
        for s in steps
    ]
    expect(page.locator("#iterations .significant").first).to_be_visible()
    press(page, "Next slice")
    expect(page.locator("#iterations")).to_be_hidden()


@pytest.mark.parametrize(
    ("page", "is_replaced"),
    [
        ("<head><title>graphmp report</title>", True),
        ("<title>Anomalous subgraphs in in</title>", False),
    ],
)
def test_a_report_of_any_release_is_replaced_and_a_page_of_ones_own_is_not(
    page, is_replaced, tmp_path
):
    out = detect(tmp_path, MOVING)
    (out / "report.html").write_text(page)
    graphmp("report", out, status=0 if is_replaced else 2)
    assert ((out / "report.html").read_text() != page) == is_replaced
