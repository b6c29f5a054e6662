"""The commands on a new machine and from day to day: `python -m benchmarks.pipeline`.

It uses the demo, and the iPhone project if the public data are in ../shared/data.
"""

import gzip
import shutil
import tempfile
from pathlib import Path

import pandas as pd

import launchcast
from benchmarks import DATA
from benchmarks.commands import own_caches, timed

_FLOW_BEGINS = "Running"


def add_a_day(path: Path) -> None:
    comments = pd.read_csv(path)
    day = pd.Timestamp(launchcast.forecast(path.parent).values["as_of"]) + pd.Timedelta(hours=36)
    new = comments.tail(50).assign(posted_at=str(day), text=lambda rows: rows["text"] + " again")
    if "id" in new:
        new["id"] = "new-" + new["id"].astype(str)
    with (gzip.open if path.suffix == ".gz" else open)(path, "at", encoding="utf-8") as file:
        new.to_csv(file, header=False, index=False)


def day_to_day(folder: Path, comments: str, first: float, environment: dict[str, str]) -> None:
    add_a_day(folder / comments)
    for what in ("a day's new comments", "no change"):
        run = timed("run", folder, environment=environment)
        work = run.seconds_from(_FLOW_BEGINS)
        print(f"  run after {what}: {run.seconds:.1f} s, {work:.1f} s in the flow ({work / first:.0%})")
    seconds = min(timed("forecast", folder, environment=environment).seconds for _ in range(3))
    print(f"  forecast: {seconds:.1f} s")


def main(scratch: Path) -> None:
    environment = own_caches(scratch)
    print(f"--help: {min(timed('--help').seconds for _ in range(5)):.2f} s")
    demo = timed("demo", scratch / "demo", environment=environment)
    first = demo.seconds_from(_FLOW_BEGINS)
    print(f"demo, nothing compiled: {demo.seconds:.0f} s, {first:.0f} s in the flow")
    for at, line in demo.progress:
        print(f"  {at:6.1f} {line}")
    day_to_day(scratch / "demo", "comments.csv", first, environment)
    if DATA.is_dir():
        folder = shutil.copytree(
            DATA / "projects" / "iphone", scratch / "iphone", copy_function=shutil.copyfile
        )
        folder.chmod(0o755)
        run = timed("run", folder, environment=environment)
        first = run.seconds_from(_FLOW_BEGINS)
        print(f"iPhone, first run: {run.seconds:.0f} s, {first:.0f} s in the flow")
        day_to_day(folder, "comments.csv.gz", first, environment)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
