"""`plot()`, notebook tables, and the HTML reports in a real browser."""

import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from support.paths import EXAMPLES

import omtmodel as omt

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

    page, trouble, address = browser.new_page(offline=True), [], (tmp_path / "page.html").as_uri()
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: trouble.append(what))
    page.on("request", lambda r: r.url.startswith((address, "data:")) or trouble.append(r.url))
    page.goto(address)
    assert page.locator("input[type=range]").count() == sliders
    for slider in page.locator(".slider").all():
        seen, frame = [], slider.locator(".frame:visible")
        for key in ("Home", "ArrowRight", "End"):
            slider.locator("input").press(key)
            seen.append(frame.inner_html())
        assert len(set(seen)) == 3
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    if "utility.csv" in arguments:
        assert all(name in page.inner_text("body") for name in HOSTILE)
    assert not trouble
    page.close()
