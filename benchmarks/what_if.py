"""The wait for a what-if on the dashboard, in Chromium: `python -m benchmarks.what_if [DIR ...]`.

It is the time from moving a slider until the new chart is drawn. Each DIR is run first; by default it is the
demo.
"""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright

from benchmarks.commands import timed

MOVES = 15
SLIDE = """([name, value]) => new Promise(done => {
    const slider = document.querySelector(`[data-moves=${name}]`), start = performance.now();
    document.addEventListener("chart-drawn", () => done((performance.now() - start) / 1000), {once: true});
    slider.value = value;
    slider.dispatchEvent(new Event("input", {bubbles: true}));
})"""


def measure(page: Page, address: str) -> str:
    start = time.perf_counter()
    page.goto(f"{address}/what-if")
    page.wait_for_selector("[data-live] .main-svg")
    opening = time.perf_counter() - start
    moves = [("price_change", -step) for step in range(1, MOVES + 1)]
    if page.locator("[data-moves=buzz]").count():
        moves += [("buzz", 1 + step / 10) for step in range(1, MOVES + 1)]
    waits = [page.evaluate(SLIDE, move) for move in moves]
    start = time.perf_counter()
    page.get_by_role("button", name="Forecast").click()
    page.wait_for_selector(".cards")
    return (
        f"the page opens in {opening:.1f} s; {len(waits)} moves, median {np.median(waits):.2f} s, slowest "
        f"{max(waits):.2f} s; the button, which keeps the answer, {time.perf_counter() - start:.2f} s"
    )


def main(folders: list[Path]) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for folder in folders:
            timed(*(("run", folder, "--offline") if folder.exists() else ("demo", folder)))
            words = [sys.executable, "-m", "launchcast", "serve", folder, "--port", "0"]
            with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as service:
                try:
                    address = re.search(r"http://\S+", service.stderr.readline())[0]
                    print(f"{folder.name}: {measure(browser.new_page(), address)}", flush=True)
                finally:
                    service.terminate()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main([Path(name) for name in sys.argv[1:]] or [Path(temporary) / "demo"])
