"""The same work alone and on Dask with 1, 2 and 4 worker processes: `python -m benchmarks.cluster`.

Each starts from an empty store, and must print the very same document. The workers start before the clock.
"""

import argparse
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from distributed import LocalCluster

from benchmarks import DATA
from benchmarks.accuracy import show
from benchmarks.catalogue_films import FIRST_SCORED, copy_films
from benchmarks.commands import timed
from benchmarks.scale import write_project


@contextmanager
def environment(workers: int) -> Iterator[dict[str, str]]:
    if not workers:
        yield dict(os.environ)
        return
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(n_workers=workers, **options) as cluster:
        yield os.environ | {"LAUNCHCAST_DASK_ADDRESS": cluster.scheduler_address}


def compare(name: str, folder: Path, command: str, *flags: object) -> Iterator[dict[str, object]]:
    timings = {}
    for workers in (0, 1, 2, 4):
        shutil.rmtree(folder / ".launchcast", ignore_errors=True)
        with environment(workers) as variables:
            timings[workers] = timed(command, folder, *flags, "--json", environment=variables)
    for workers, timing in timings.items():
        yield {
            "work": name,
            "workers": workers or "no cluster",
            "clock": f"{timing.seconds:.0f} s",
            "speed-up over one worker": f"{timings[1].seconds / timing.seconds:.2f}",
            "same result": timing.output == timings[0].output,
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--comments", type=int, default=300_000, help="for the topic fit")
    options = parser.parse_args()
    if not DATA.is_dir():
        sys.exit(f"The public data sets are not in {DATA}.")
    with tempfile.TemporaryDirectory() as temporary:
        timed("topics", write_project(Path(temporary) / "compiling", 1000))
        films, line = copy_films(DATA, Path(temporary) / "films"), Path(temporary) / "line"
        rows = [
            *compare("the films' backtest", films, "backtest", "--from", FIRST_SCORED),
            *compare(
                f"topics of {options.comments:,} comments", write_project(line, options.comments), "topics"
            ),
        ]
    show(f"On {os.cpu_count()} cores", rows)
    sys.exit(not all(row["same result"] for row in rows))


if __name__ == "__main__":
    main()
