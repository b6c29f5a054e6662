"""The same work alone and on Dask with 1, 2 and 4 worker processes: `python -m benchmarks.cluster`.

Each starts from an empty store, and must give the very same result. The workers start before the clock.
"""

import argparse
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import pairwise
from pathlib import Path

from distributed import LocalCluster

from benchmarks import DATA
from benchmarks.accuracy import show
from benchmarks.catalogue_films import FIRST_SCORED, copy_films
from benchmarks.commands import Timing, timed
from benchmarks.scale import write_project
from flows.project.publication import load_publication
from flows.project.workspace import Workspace


@contextmanager
def environment(workers: int) -> Iterator[dict[str, str]]:
    if not workers:
        yield dict(os.environ)
        return
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(n_workers=workers, **options) as cluster:
        yield os.environ | {"LAUNCHCAST_DASK_ADDRESS": cluster.scheduler_address}


def published_topics(folder: Path) -> object:
    """Their tables, and each comment's shares."""
    with closing(Workspace(folder)) as workspace:
        if (published := load_publication(workspace.database)) is None:
            return None
        return published.topics.to_dict(), workspace.fits.load(published.run.fits["topics"])[
            "shares"
        ].tobytes()


def seconds_in(timing: Timing, step: str) -> float:
    lines = [*timing.progress, (timing.seconds, "")]
    return sum(end - start for (start, line), (end, _) in pairwise(lines) if line.startswith(step))


def compare(name: str, folder: Path, command: str, *flags: object) -> Iterator[dict[str, object]]:
    timings, results = {}, {}
    for workers in (0, 1, 2, 4):
        shutil.rmtree(folder / ".launchcast", ignore_errors=True)
        with environment(workers) as variables:
            timings[workers] = timed(command, folder, *flags, "--json", environment=variables)
        results[workers] = timings[workers].output, published_topics(folder)
    for workers, timing in timings.items():
        yield {
            "work": name,
            "workers": workers or "no cluster",
            "clock": f"{timing.seconds:.0f} s",
            "fitting topics": f"{seconds_in(timing, 'Fitting topics'):.0f} s",
            "speed-up over one worker": f"{timings[1].seconds / timing.seconds:.2f}",
            "same result": results[workers] == results[0],
        }


def topics_project(folder: Path, comments: int) -> Path:
    """With a quick model of sales, so that the comments are all the work."""
    with (write_project(folder, comments) / "launchcast.toml").open("a") as settings:
        settings.write('\n[forecast]\nmodel = "var"\n')
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--comments", type=int, default=300_000, help="for the topic fit")
    count = parser.parse_args().comments
    if not DATA.is_dir():
        sys.exit(f"The public data sets are not in {DATA}.")
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary)
        timed("run", topics_project(scratch / "compiling", 1000))
        rows = [
            *compare(f"topics of {count:,} comments", topics_project(scratch / "line", count), "run"),
            *compare(
                "the films' backtest", copy_films(DATA, scratch / "films"), "backtest", "--from", FIRST_SCORED
            ),
        ]
    show(f"On {os.cpu_count()} cores", rows)
    sys.exit(not all(row["same result"] for row in rows))


if __name__ == "__main__":
    main()
