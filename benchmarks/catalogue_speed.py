"""A catalogue's cost on the films: `python -m benchmarks.catalogue_speed [--copies 10]`."""

import argparse
import json
import sys
import tempfile
from pathlib import Path

from benchmarks import DATA
from benchmarks.catalogue_films import FIRST_SCORED, copy_films, repeat_in_time
from benchmarks.commands import Timing, timed


def show(name: str, timing: Timing) -> None:
    print(
        f"| {name} | {timing.cpu_seconds:.1f} | {timing.seconds:.1f} | {timing.megabytes:,.0f} |", flush=True
    )


def backtest(folder: Path, start: str) -> Timing:
    timing = timed("backtest", folder, "--from", start, "--json")
    show(f"backtest of {json.loads(timing.output)['launches']:,} launches, from an empty store", timing)
    return timing


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA, help="the folder of public data sets")
    parser.add_argument("--copies", type=int, default=10, help="for the larger catalogue; 0 skips it")
    options = parser.parse_args()
    if not options.data.is_dir():
        sys.exit(f"The public data sets are not in {options.data}.")
    print("| | CPU, s | clock, s | MB |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as temporary:
        films = copy_films(options.data, Path(temporary) / "films")
        first = backtest(films, FIRST_SCORED)
        forecast = ("forecast", films, "--as-of", "2017-06-01")
        show("a first forecast after that", timed(*forecast))
        show("the stored forecast", timed(*forecast))
        show("a what-if on it", timed(*forecast, "--buzz", 2, "--launch", "2017-07-21"))
        if options.copies:
            larger = copy_films(options.data, Path(temporary) / "larger")
            ratio = backtest(larger, repeat_in_time(larger, options.copies)).cpu_seconds / first.cpu_seconds
            print(f"\n{options.copies} times the launches and comments take {ratio:.1f} times the CPU.")


if __name__ == "__main__":
    main()
