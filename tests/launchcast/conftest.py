import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.launchcast.browsing import PATIENCE


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("no Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-background-networking"])


@pytest.fixture
def open_tab(browser):
    """A tab fails its test on a script error, a blocked resource or a request to another machine."""
    tabs, troubles = [], []

    def open_one(**options):
        tab = browser.new_page(**options)
        tab.set_default_timeout(PATIENCE)
        tab.on("pageerror", lambda error: troubles.append(error))
        tab.on("console", lambda note: "Content Security Policy" in note.text and troubles.append(note.text))
        tab.on(
            "request",
            lambda sent: sent.url.startswith(("http://127.0.0.1:", "file:")) or troubles.append(sent.url),
        )
        tabs.append(tab)
        return tab

    yield open_one
    for tab in tabs:
        tab.close()
    assert troubles == []


@pytest.fixture
def tab(open_tab):
    return open_tab()
