"""What the tests in Chromium share."""

import re

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

PATIENCE = 600_000
DRAWN = """() => [...document.querySelectorAll('.chart')].every(
    chart => chart.closest('details:not([open])') || chart.querySelector('.main-svg'))"""

expect.set_options(timeout=PATIENCE)


def assert_accessible(page):
    page.wait_for_function(DRAWN)
    faults = Axe().run(page).response["violations"]
    assert [(fault["id"], fault["nodes"][0]["html"]) for fault in faults] == [], page.url


def assert_brief_is_one_page(page):
    page.wait_for_function(DRAWN)
    assert len(page.inner_text("#brief").split()) <= 200
    assert page.locator("#brief .chart").count() == 1
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) == 1
