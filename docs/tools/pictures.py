"""Makes docs/images from what the tutorials give: `make pictures`."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path

from playwright.sync_api import Page, sync_playwright
from plotly.graph_objects import Figure

import launchcast
from docs.tools import CHECKOUT, drawings
from docs.tools.examples import TUTORIALS, follow, serving

IMAGES = CHECKOUT / "docs" / "images"
PROGRAMS = Path(sys.executable).parent
_DRAWN = "() => [...document.querySelectorAll('.chart')].some(chart => chart.querySelector('.main-svg'))"


def charts() -> Iterator[tuple[str, Figure]]:
    yield "iphone-sales", launchcast.read("examples/iphone/sales.csv", "sales").plot()
    yield "iphone-backtest", launchcast.backtest("phones").plot()
    decided = launchcast.forecast("phones", as_of="2017-09-21", cost_over=200, cost_under=400)
    yield "iphone-build", drawings.expected_cost(decided)

    yield "gadgets-forecast", launchcast.forecast("gadgets").plot()
    yield "gadgets-reasons", launchcast.explain("gadgets").plot()
    yield "gadgets-backtest", launchcast.backtest("gadgets").plot()
    what_if = launchcast.forecast("gadgets", buzz=2).figures()
    yield "gadgets-what-if", what_if["The what-if's difference from the forecast"]

    last = launchcast.topics("reviews.csv", seeds="seeds.toml")
    topics = last.tables["topics"].set_index("topic")["seeds"].drop(["fit", "others"])
    first = launchcast.topics("reviews.csv", seeds=topics.str.split(", ").to_dict()).figures()
    yield "earbuds-words", first["Words of connection"]
    yield "earbuds-topics", first["Topics over time"]
    yield "earbuds-tone", first["Sentiment over time"]
    yield "earbuds-fit", last.figures()["Words of fit"]

    yield "bass", drawings.bass()
    yield "generations", launchcast.explain("phones").plot()
    yield "comments", drawings.comments_and_sales(Path("gadgets"))
    yield "ranges", drawings.forecast_and_outcome("phones", "2014-09-18")
    yield "word-of-mouth", drawings.branching()


def shoot_charts(page: Page) -> None:
    for name, figure in charts():
        figure.write_html("chart.html", config={"displayModeBar": False}, default_width="820px")
        page.goto(Path("chart.html").resolve().as_uri())
        page.wait_for_selector(".main-svg")
        page.locator(".plotly-graph-div").screenshot(path=IMAGES / f"{name}.png")


def shoot_pages(page: Page) -> None:
    page.goto(Path("phones/report.html").resolve().as_uri())
    page.wait_for_function(_DRAWN)
    page.locator("#brief").screenshot(path=IMAGES / "iphone-brief.png")
    with serving("gadgets", Path(), PROGRAMS) as address:
        page.goto(address, wait_until="networkidle")
        page.screenshot(path=IMAGES / "gadgets-dashboard.png")
    with serving("launchcast-demo", Path(), PROGRAMS) as address:
        page.goto(address)
        page.wait_for_function(_DRAWN)
        page.screenshot(path=IMAGES / "dashboard.png")
    Path("my-product").mkdir(exist_ok=True)
    with serving("my-product", Path(), PROGRAMS) as address:
        page.goto(address)
        page.get_by_label("Sales file").set_input_files("launchcast-demo/sales.csv")
        page.get_by_role("heading", name="Check your data").wait_for()
        page.wait_for_function(_DRAWN)
        page.screenshot(path=IMAGES / "data.png")


def shoot() -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        page = browser.new_page(viewport={"width": 1360, "height": 860}, device_scale_factor=1.25)
        shoot_charts(page)
        shoot_pages(page)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        shutil.copytree(CHECKOUT / "examples", "examples")
        for tutorial in TUTORIALS:
            follow(tutorial, Path(), PROGRAMS)
        launchcast.demo()
        shoot()
