"""The service's answers to 10 clients, with 500,000 comments stored: `python -m benchmarks.service [DIR]`.

Each client asks again as soon as it has an answer: first on an idle project, then for the whole of a
`launchcast run` that stores 20,000 more comments, refits the topics and publishes. The project's first run
takes minutes, so name a DIR to keep it for the next time. The comments are those of `benchmarks.scale`.
"""

import http.client
import json
import random
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlencode

import pandas as pd

from benchmarks.commands import timed
from benchmarks.scale import write_project

COMMENTS, NEW_COMMENTS, CLIENTS, IDLE_SECONDS = 500_000, 20_000, 10, 15
PAGES = ("/", "/generations", "/history", "/topics", "/comments", "/seeds", "/campaigns", "/downloads")
READS = ("runs", "forecasts", "forecasts/latest", "backtest", "topics", "comments", "jobs")
LAUNCHCAST = [sys.executable, "-m", "launchcast"]

Sample = tuple[str, float, bool]


def prepare(folder: Path) -> None:
    if not folder.exists():
        write_project(folder, COMMENTS)
        with (folder / "launchcast.toml").open("a") as file:
            # No page depends on the model's use of comments, and this one spares a topic fit per past launch.
            file.write('\n[[comments]]\nfile = "new.csv"\n[forecast]\nmodel = "default_no_text"\n')
        write_new_comments(folder, 10)
    if not (folder / "report.html").exists():
        print(f"The first run took {timed('run', folder).seconds:.0f} s", flush=True)


def write_new_comments(folder: Path, count: int) -> None:
    """They replace the last call's, so that every measurement has the same amount to write."""
    rows = pd.read_csv(folder / "comments.csv", nrows=count)
    rows.assign(text=rows["text"] + f" ({time.time_ns()})").to_csv(folder / "new.csv", index=False)


def chooser(folder: Path, topics: dict) -> Callable[[random.Random], tuple[str, str]]:
    """Searches are for words drawn from the comments themselves, so common ones are common here too."""
    words = re.findall(
        "[a-z]{3,}", " ".join(pd.read_csv(folder / "comments.csv", nrows=2000)["text"]).lower()
    )
    points = [{"topic": row["topic"], "slice": row["slice"]} for row in topics["prevalence"]]

    def choose(draw: random.Random) -> tuple[str, str]:
        kind = draw.choices(["pages", "API reads", "chart clicks", "searches"], [4, 3, 1, 2])[0]
        if kind == "chart clicks":
            return kind, f"/comments?{urlencode(draw.choice(points))}"
        if kind == "searches":
            return kind, f"/comments?{urlencode({'q': ' '.join(draw.sample(words, draw.randint(1, 2)))})}"
        return kind, draw.choice(PAGES) if kind == "pages" else f"/api/v1/{draw.choice(READS)}"

    return choose


def get(connection: http.client.HTTPConnection, path: str) -> bytes | None:
    try:
        connection.request("GET", path)
        answer = connection.getresponse()
        body = answer.read()
    except (OSError, http.client.HTTPException):
        connection.close()
        return None
    return body if answer.status == 200 else None


def measure(title: str, port: int, choose: Callable, goes_on: Callable[[], bool]) -> None:
    def client(number: int) -> list[Sample]:
        connection, draw, samples = http.client.HTTPConnection("127.0.0.1", port), random.Random(number), []
        while goes_on():
            (kind, path), start = choose(draw), time.perf_counter()
            failed = get(connection, path) is None
            samples.append((kind, 1000 * (time.perf_counter() - start), failed))
        return samples

    start = time.perf_counter()
    with ThreadPoolExecutor(CLIENTS) as pool:
        samples = [sample for found in pool.map(client, range(CLIENTS)) for sample in found]
    table = pd.DataFrame(samples, columns=["kind", "ms", "failed"])
    print(f"{title} ({time.perf_counter() - start:.0f} s)")
    for kind, rows in [*table.groupby("kind"), ("all", table)]:
        median, high = rows["ms"].quantile([0.5, 0.95])
        print(
            f"  {kind:<13}{len(rows):>7,} requests, median {median:4.0f} ms, 95th percentile {high:4.0f} ms, "
            f"slowest {rows['ms'].max():5.0f} ms, {rows['failed'].sum()} errors",
            flush=True,
        )


def main(folder: Path) -> None:
    prepare(folder)
    service = subprocess.Popen(
        [*LAUNCHCAST, "serve", folder, "--port", "0"], stderr=subprocess.PIPE, text=True
    )
    try:
        port = int(re.search(r":(\d+) ", service.stderr.readline())[1])
        connection = http.client.HTTPConnection("127.0.0.1", port)
        topics = json.loads(get(connection, "/api/v1/topics"))
        print(f"{topics['comments']:,} comments, {CLIENTS} clients")
        choose, end = chooser(folder, topics), time.monotonic() + IDLE_SECONDS
        measure("Idle, from a cold start", port, choose, lambda: time.monotonic() < end)
        write_new_comments(folder, NEW_COMMENTS)
        run = subprocess.Popen(
            [*LAUNCHCAST, "run", folder], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        measure("While a run is writing", port, choose, lambda: run.poll() is None)
        if run.returncode:
            sys.exit("The run failed.")
    finally:
        service.terminate()
        print(service.communicate()[1], end="")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(sys.argv[1]) if sys.argv[1:] else Path(temporary) / "project")
