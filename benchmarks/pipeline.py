"""The CPU time of whole commands: `python -m benchmarks.pipeline [CASE ...] [--against CHECKOUT]`.

    demo       the demo, with nothing compiled by numba or PyTensor and a new Prefect home
    day        `run` after a day's new comments, on the demo and on the iPhone project
    forecast   a first `forecast` on the PlayStation project with the compile caches warm, then a second

With `--against`, each command runs in one checkout and then in the other.
The iPhone and PlayStation projects need the public data in ../shared/data.
"""

import argparse
import compileall
import gzip
import json
import shutil
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks import DATA
from benchmarks.commands import Timing, own_caches, timed

CASES = ("demo", "day", "forecast")
_PACKAGES = ("launchcast", "flows", "nlp", "diffusion", "storage")


def add_a_day(path: Path, as_of: str) -> None:
    comments = pd.read_csv(path)
    day = pd.Timestamp(as_of) + pd.Timedelta(hours=36)
    new = comments.tail(50).assign(posted_at=str(day), text=lambda rows: rows["text"] + " again")
    if "id" in new:
        new["id"] = "new-" + new["id"].astype(str)
    with (gzip.open if path.suffix == ".gz" else open)(path, "at", encoding="utf-8") as file:
        new.to_csv(file, header=False, index=False)


def install(checkout: Path, home: Path) -> Path:
    """A copy of the packages with their bytecode, as pip leaves them. Commands run in `home` import it."""
    for package in _PACKAGES:
        shutil.copytree(checkout / package, home / package, ignore=shutil.ignore_patterns("__pycache__"))
        compileall.compile_dir(home / package, quiet=1)
    return home


def run(homes: list[Path], *arguments: str) -> list[Timing]:
    return [
        timed(*arguments, environment=own_caches(home) | {"PYTHONPATH": str(home)}, folder=home)
        for home in homes
    ]


def show(what: str, timings: list[Timing]) -> None:
    own, *others = timings
    beside = "".join(
        f", against {other.cpu_seconds:.1f} s: {own.cpu_seconds / other.cpu_seconds:.2f}" for other in others
    )
    print(f"{what}: {own.seconds:.1f} s by the clock, {own.cpu_seconds:.1f} s CPU{beside}", flush=True)


def copy_project(name: str, homes: list[Path], to: str) -> None:
    for home in homes:
        shutil.copytree(DATA / "projects" / name, home / to, copy_function=shutil.copyfile).chmod(0o755)


def day_to_day(homes: list[Path], project: str, comments: str, first: list[Timing]) -> None:
    for home, timing in zip(homes, first, strict=True):
        add_a_day(home / project / comments, json.loads(timing.output)["as_of"])
    show(f"{project}, run after a day's new comments", run(homes, "run", project))
    show(f"{project}, run with nothing changed", run(homes, "run", project))


def main(homes: list[Path], cases: list[str]) -> None:
    show("--help", run(homes, "--help"))
    if "demo" in cases or "day" in cases:
        first = run(homes, "demo", "demo", "--json")
        show("demo, nothing compiled", first)
    if "day" in cases:
        day_to_day(homes, "demo", "comments.csv", first)
    if "day" in cases and DATA.is_dir():
        copy_project("iphone", homes, "iphone")
        first = run(homes, "run", "iphone", "--json")
        show("iphone, first run", first)
        day_to_day(homes, "iphone", "comments.csv.gz", first)
    if "forecast" in cases and DATA.is_dir():
        for folder in ("warm-up", "playstation"):
            copy_project("playstation", homes, folder)
            first = run(homes, "forecast", folder)
        show("playstation, first forecast", first)
        show("playstation, forecast from the stored fit", run(homes, "forecast", "playstation"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"{', '.join(CASES)}; by default all")
    parser.add_argument("--against", type=Path, metavar="CHECKOUT", help="another checkout's folder")
    arguments = parser.parse_args()
    if set(arguments.cases) - set(CASES):
        parser.error(f"a case is one of {', '.join(CASES)}")
    checkouts = filter(None, [Path(__file__).resolve().parents[1], arguments.against])
    with tempfile.TemporaryDirectory() as scratch:
        homes = [install(checkout, Path(scratch) / str(at)) for at, checkout in enumerate(checkouts)]
        main(homes, arguments.cases or list(CASES))
