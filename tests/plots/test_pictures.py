"""`plot()`, notebook tables, and the HTML reports in a real browser."""

import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from support.paths import EXAMPLES

import omtmodel as omt
from omtmodel.report.maps import FlowMap

HOSTILE = ["<script>alert(1)</script>", "$\\frac$ <img src=//localhost/x>", "東京"]


def drawn(result, *args, **options):
    ax = result.plot(Figure().subplots(), *args, **options)
    ax.figure.draw_without_rendering()
    return ax


@pytest.mark.parametrize("d", [1, 2, 5])
def test_points_have_the_colour_of_their_center_and_splits_are_marked(d):
    rng = np.random.default_rng(d)
    solution = omt.solve(rng.random((50, d)), rng.random((31, d)), centers=5)
    marks = {len(artist.get_offsets()): artist for artist in drawn(solution).collections[:5]}
    for count, labels in ((50, solution.source_labels), (31, solution.target_labels)):
        np.testing.assert_array_equal(
            marks[count].get_facecolors(), marks[5].get_facecolors()[labels]
        )
    crosses = drawn(solution).collections[-2:]
    assert [len(artist.get_offsets()) for artist in crosses] == [
        len(solution.split_sources),
        len(solution.split_targets),
    ]
    np.testing.assert_array_equal(drawn(solution, "history").lines[0].get_ydata(), solution.history)


def test_a_large_cloud_is_sampled_and_a_map_has_longitude_across():
    x = np.random.default_rng(0).uniform((40, -120), (50, -100), (30_000, 2))
    ax = drawn(omt.assign(x, x[:4], cost="greatcircle"))
    assert (len(ax.collections[0].get_offsets()), ax.get_xlabel()) == (10_000, "longitude")
    assert ax.get_xlim()[1] < 0
    across = drawn(omt.assign([[0, 179], [1, -179]], [[0, 180]], cost="greatcircle"))
    assert across.collections[0].get_offsets()[:, 0].tolist() == [179, 181]


def market():
    rng = np.random.default_rng(0)
    utility = pd.DataFrame(2 * rng.random((40, 3)), columns=HOSTILE)
    return omt.solve_market(utility, rng.random((3, 30)))


@pytest.mark.filterwarnings("ignore:Glyph")
def test_the_curves_of_a_market_cross_at_its_price():
    solution = market()
    for name, price, volume in zip(HOSTILE, solution.prices, solution.center_mass, strict=True):
        demand, supply = (artist.get_data() for artist in drawn(solution, commodity=name).patches)
        last = int(volume) - 1
        assert demand.values[last] + 1e-12 >= price >= demand.values[last + 1] - 1e-12
        assert supply.values[last] - 1e-12 <= price <= supply.values[last + 1] + 1e-12
    bars = drawn(solution, "surplus").patches
    assert sum(bar.get_width() for bar in bars) == pytest.approx(solution.surplus)


def test_a_curve_ends_in_a_vertical_through_the_equilibrium():
    ax = drawn(omt.solve_market([[9], [8], [7]], [[1, 2]]))
    (price,) = {line.get_ydata()[0] for line in ax.lines if line.get_marker() == "o"}
    (vertical,) = (line for line in ax.lines if list(line.get_xdata()) == [2, 2])
    assert vertical.get_ydata()[0] == 2 < price < vertical.get_ydata()[1]


def test_a_quota_shows_its_wedge():
    capped = omt.solve_market([[9], [8]], [[1, 2]], limits=[omt.Limit(0, upper=1.5)])
    (wedge,) = drawn(capped).collections
    assert sorted(set(wedge.get_paths()[0].vertices[:, 1])) == pytest.approx([2, 8])


@pytest.mark.parametrize("columns", [["lat", "lon"], ["Longitude", "Latitude"]])
def test_longitude_goes_across_under_any_cost(columns):
    places = pd.DataFrame(
        {"lat": [50, 51], "lon": [5, 6], "Latitude": [50, 51], "Longitude": [5, 6]}
    )
    ax = drawn(omt.assign(places[columns], places[columns]))
    assert (ax.get_xlabel(), ax.collections[0].get_offsets().tolist()) == (
        "longitude",
        [[5, 50], [6, 51]],
    )


def test_a_map_of_many_points_keeps_the_heaviest_and_says_that_it_is_a_sample():
    rng = np.random.default_rng(0)
    x, a = rng.random((40_000, 2)), rng.lognormal(size=40_000)
    layout = FlowMap(omt.assign(x, x[:4], a))
    assert layout.shown[0][0] == a.argmax()
    assert "sample: 12,000 of the 40,000 points" in layout.caption


def test_a_view_that_does_not_suit_is_refused_and_notebooks_get_text():
    tables = omt.solve_costs([[0, 1]], [[1], [0]])
    assert len(drawn(tables).patches) == 2
    for view, message in (("cells", "needs points"), ("curves", "for markets"), ("pie", "one of")):
        with pytest.raises(omt.InputError, match=message):
            drawn(tables, view)
    assert "&lt;script&gt;" in market()._repr_html_()
    assert "one to one" in omt.bracket([0], [1])._repr_html_()


@pytest.fixture(scope="module")
def browser():
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


def opened(browser, path):
    """The page, and a list that gains every console message, error, dialog and request."""
    page, trouble, address = browser.new_page(offline=True), [], path.as_uri()
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: trouble.append(what))
    page.on("request", lambda r: r.url.startswith((address, "data:")) or trouble.append(r.url))
    page.goto(address)
    return page, trouble


POINTS = EXAMPLES / "farms.csv", EXAMPLES / "shops.csv", "--weights", "tonnes"


@pytest.mark.parametrize(
    ("arguments", "sliders"),
    [
        (("solve", *POINTS, "--centers", 5), 1),
        (("market", "utility.csv", "production.csv"), 0),
        (("assign", "utility.csv"), 0),
        (("bracket", *POINTS), 0),
        (("certify", "--count", 2), 0),
        (("compare", "--size", 12, "--centers", 3, "--sweep", 20), 1),
        (("demo", "maps", "shapes", "rates", "action", "market"), 0),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else None,
)
def test_a_report_works_offline(browser, command, tmp_path, monkeypatch, arguments, sliders):
    monkeypatch.chdir(tmp_path)
    for name, table in (("utility", 2 + np.eye(4, 3)), ("production", np.eye(5, 3))):
        pd.DataFrame(table + 0.5, columns=HOSTILE).to_csv(f"{name}.csv", index=False)
    assert command(*arguments, "--report", "page.html").exit_code == 0

    page, trouble = opened(browser, tmp_path / "page.html")
    assert page.locator("input[type=range]").count() == sliders
    for slider in page.locator(".slider").all():
        seen, frame = [], slider.locator(".frame:visible")
        for key in ("Home", "ArrowRight", "End"):
            slider.locator("input").press(key)
            seen.append(frame.inner_html())
        assert len(set(seen)) == 3
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    if arguments[0] == "demo":
        assert page.locator(".equation").count() == 3
        page.click("nav >> text=The rate in m")
        assert page.locator(":target h2").inner_text().startswith("The rate in m")
    if "utility.csv" in arguments:
        assert all(name in page.inner_text("body") for name in HOSTILE)
    assert not trouble
    page.close()


PLOT = "Bokeh.index.roots[0]"


def test_a_map_zooms_and_answers_a_hover_and_its_tables_sort_and_filter(browser, command, tmp_path):
    name, depot = "</script><b>bold</b>", "<img src=//localhost/x>"
    towns = pd.DataFrame({"name": [name, *"ABCDEFGHIJKLMNOPQRS"], "lat": 40.0 + np.arange(20) / 2})
    towns.assign(lon=np.arange(20) % 7, people=1000 * np.arange(20, 0, -1)).to_csv(
        tmp_path / "a.csv", index=False
    )
    pd.DataFrame({"name": [depot], "lon": [9], "lat": [45]}).to_csv(tmp_path / "b.csv", index=False)
    files = tmp_path / "a.csv", tmp_path / "b.csv", "--report", tmp_path / "page.html"
    assert command("assign", *files, "--weights", "people", "--cost", "greatcircle").exit_code == 0
    page, trouble = opened(browser, tmp_path / "page.html")
    page.wait_for_function(f"() => {PLOT}?.is_idle")
    page.locator(".map").scroll_into_view_if_needed()

    def point_at(lon, lat):
        box = page.locator(".map").bounding_box()
        x, y = page.evaluate(
            f"[{PLOT}.frame.x_scale.compute({lon}), {PLOT}.frame.y_scale.compute({lat})]"
        )
        page.mouse.move(box["x"] + x, box["y"] + y, steps=2)

    for place, texts in ((0, 40), [name, "20,000", depot, "km"]), ((9, 45), [depot, "210,000"]):
        point_at(*place)
        tooltip = page.locator(".bk-tooltip-content:visible", has_text=texts[1])
        assert all(text in tooltip.inner_text() for text in texts)
    width = f"{PLOT}.model.x_range.end - {PLOT}.model.x_range.start"
    before = page.evaluate(width)
    page.mouse.wheel(0, -300)
    page.wait_for_function(f"() => {width} < 0.9 * {before}")

    rows = page.locator(".long tbody tr:visible")
    for first in "S", name:
        page.click(".long th >> text=mass")
        assert rows.first.locator("td").first.inner_text() == first
    page.fill(".long input", "BOLD")
    assert rows.count() == 1
    assert not page.locator("b").count()
    assert not trouble
    page.close()
