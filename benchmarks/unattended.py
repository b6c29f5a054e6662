"""A year of daily scheduled runs, with faults at random: `python -m benchmarks.unattended line|catalogue`.

The projects are simulated, and so is the calendar. The runs, the faults and the webhook are real, but the
waits between retries and for a Dask worker are cut to seconds.
"""

import argparse
import logging
import os
import sqlite3
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from contextvars import copy_context
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks import faults
from benchmarks.accuracy import show
from diffusion.calendar import shift
from diffusion.catalogue.simulate import simulate_catalogue
from diffusion.generations.simulate import simulate_line
from flows.demo import write_catalogue
from flows.project.publication import load_publication
from flows.project.workspace import Workspace
from flows.runtime.prefect_server import prefect_api
from nlp.simulate import simulate_comments
from storage.errors import InputError
from storage.store import runs

DAY = pd.Timedelta(days=1)
DAMAGE: dict[str, Callable[[Path], None]] = {
    "sales lose four bytes": lambda folder: faults.cut_last_bytes(folder / "sales.csv"),
    "sales cut to half": lambda folder: faults.keep_rows(folder / "sales.csv", 0.5),
    "comments shrink": lambda folder: faults.keep_rows(folder / "comments.csv", 1 / 6),
}
OUTAGES = ("database unreachable", "Dask unreachable", "only worker dies")
OF_THE_SCHEDULE = ("run hangs", "schedule killed", "Prefect server killed")
STALL = "export stops"
_TROUBLES = {"run_held", "run_failed", "data_stale", "schedule_stopped", "input_doubted"}
_RECOVERIES = {"run_recovered", "data_fresh", "schedule_resumed"}
_TWO_AT_ONCE = 0.05


class Simulated:
    """A project's whole files, from which those of any day are cut."""

    def __init__(self, kind: str, folder: Path, seed: int) -> None:
        self.folder = folder
        if kind == "catalogue":
            whole = simulate_catalogue(60, seed=seed, years=3, life=10, demand=0, comments=40)
            self.period, self.last = "week", whole.launches["launch"].iloc[-2]
            write_catalogue(folder, whole, self.last, seed)
            settings = '[launches]\nfile = "launches.csv"\n[forecast]\nhorizon = 5\n'
        else:
            line = simulate_line(seed=seed, period="month", generations=4, cycle=12).history
            self.period, self.last = "month", line.as_of - 150 * DAY
            line.sales.astype({"units": int}).to_csv(folder / "sales.csv", index=False)
            dates = pd.date_range(line.launches["launch"].min() - 90 * DAY, self.last + DAY, freq="7h")
            simulate_comments(dates, seed=seed)[["posted_at", "text"]].to_csv(
                folder / "comments.csv", index=False
            )
            entry = '[[generations]]\nname = "{}"\nlaunch = {:%Y-%m-%d}\n'
            settings = "".join(entry.format(*row) for row in line.launches.itertuples(index=False))
        self._sales = pd.read_csv(folder / "sales.csv", parse_dates=["period"]).sort_values(
            "period", kind="stable"
        )
        self._comments = pd.read_csv(folder / "comments.csv", parse_dates=["posted_at"])
        files = '[sales]\nfile = "sales.csv"\n[[comments]]\nfile = "comments.csv"\n'
        (folder / "launchcast.toml").write_text(f'name = "Simulated {kind}"\n{files}{settings}')

    def export(self, day: pd.Timestamp, sales_day: pd.Timestamp) -> None:
        (self.folder / "sales.csv").unlink()
        sales = self._sales[shift(self._sales["period"], self.period, 1) <= sales_day]
        sales.astype({"units": int}).to_csv(self.folder / "sales.csv", index=False)
        self._comments[self._comments["posted_at"] < day].to_csv(self.folder / "comments.csv", index=False)


def plan(days: int, period: str, random: np.random.Generator) -> Iterator[tuple[str | None, int]]:
    """Faults with how long each lasts, and calm days between them. The export stops once."""
    kinds = [*DAMAGE, *DAMAGE, *OUTAGES, *OF_THE_SCHEDULE]
    waiting = [
        *random.permutation([*kinds, STALL]),
        *(k for _ in range(days) for k in random.permutation(kinds)),
    ]
    for fault in map(str, waiting):
        lasts = 1 if fault in OF_THE_SCHEDULE else int(random.integers(1, 4))
        if fault == STALL:
            lasts = 80 if period == "month" else 25
        if (calm := int(random.integers(3, 14))) + lasts >= days:
            break
        yield from ((None, calm), (fault, lasts))
        days -= calm + lasts
    yield None, days


def run_day(folder: Path, fault: str | None, twice: bool, hook: faults.Receiver) -> None:
    from launchcast.deployments import scheduled_run

    def run() -> None:
        with suppress(InputError):
            scheduled_run(str(folder), retries=1, retry_delay=0.1)

    if fault in OF_THE_SCHEDULE:
        return break_schedule(folder, fault, hook)
    with ExitStack() as stack:
        port, variables = stack.enter_context(faults.refusing_port()), {}
        if fault in DAMAGE:
            DAMAGE[fault](folder)
        elif fault == "database unreachable":
            variables["LAUNCHCAST_DATABASE_URL"] = f"postgresql://launchcast@127.0.0.1:{port}/launchcast"
        elif fault == "Dask unreachable":
            variables["LAUNCHCAST_DASK_ADDRESS"] = f"tcp://127.0.0.1:{port}"
        elif fault == "only worker dies":
            variables["LAUNCHCAST_DASK_ADDRESS"] = stack.enter_context(faults.doomed_cluster())
        stack.enter_context(patch.dict(os.environ, variables))
        other = stack.enter_context(ThreadPoolExecutor(1)).submit(copy_context().run, run) if twice else None
        run()
        return other and other.result()


def break_schedule(folder: Path, fault: str, hook: faults.Receiver) -> None:
    heard, flags = len(hook.events), ["--now", "--timeout", 0.2] if fault == "run hangs" else []
    if flags:
        faults.hang_reads(folder / "sales.csv")
    with tempfile.TemporaryDirectory() as home:
        with faults.schedule(folder, *flags, PREFECT_HOME=home) as process:
            if not flags:
                (process if fault == "schedule killed" else faults.child_of(process, "prefect_host")).kill()
            faults.wait_for(lambda: hook.events[heard:], 300)
            faults.wait_for(lambda: process.poll() is not None or not faults.child_of(process, "engine"), 300)
        if not flags:
            with faults.schedule(folder, PREFECT_HOME=home):  # as its supervisor would
                pass


def outcome(folder: Path) -> str:
    with closing(Workspace(folder)) as workspace:
        run = runs.newest_run(workspace.database)
        if run.status != runs.PUBLISHED:
            return run.status
        findings = load_publication(workspace.database).forecast.values["findings"]
    return "warned" if any(finding["kind"] in ("damage", "unusual") for finding in findings) else "unwarned"


def sizes(folder: Path) -> dict[str, object]:
    with closing(sqlite3.connect(folder / ".launchcast" / "store.db")) as store:
        query = "SELECT tbl_name, sum(pgsize) FROM dbstat JOIN sqlite_schema USING (name) GROUP BY 1"
        tables = dict(store.execute(query))
        [(comments,)] = store.execute("SELECT count(*) FROM comments")
    parts = {
        "published": sum(tables.pop(name) for name in ("results", "forecasts", "runs")),
        "comments": sum(tables.pop(name) for name in list(tables) if name.startswith("comment")),
        "other tables": sum(tables.values()),
        "caches": sum(path.stat().st_size for path in (folder / ".launchcast" / "fits").glob("*/*")),
    }
    return {"stored comments": comments} | {
        f"{name} (MB)": f"{size / 1e6:.1f}" for name, size in parts.items()
    }


def replay(project: Simulated, days: int, seed: int, hook: faults.Receiver) -> None:
    random, day = np.random.default_rng(seed), project.last - days * DAY
    tally: dict[str, Counter] = {}
    growth, number, last = [], 0, None
    with patch("flows.project.input_check.utc_now", lambda: day.to_pydatetime()):
        for fault, lasts in plan(days, project.period, random):
            began, counts = day, tally.setdefault(fault or "none", Counter())
            for at in range(lasts):
                day, number, heard = day + DAY, number + 1, len(hook.events)
                project.export(day, began if fault == STALL else day)
                twice = fault not in OF_THE_SCHEDULE and random.random() < _TWO_AT_ONCE
                run_day(project.folder, fault, twice, hook)
                names, ending = hook.names[heard:], outcome(project.folder)
                counts.update({"days": 1, "two at once": twice, "held back": ending == runs.HELD})
                counts["published unwarned"] += fault in DAMAGE and ending == "unwarned"
                counts["alerts"] += sum(name in _TROUBLES for name in names)
                recovering = tally[last] if last and not at else counts
                recovering["recoveries"] += sum(name in _RECOVERIES for name in names)
                print(f"Day {number}, {fault or 'no fault'}:", ", ".join(names) or "no alert", flush=True)
                if number in (30, days) or not number % 90:
                    growth.append({"day": number, **sizes(project.folder)})
            counts["times"] += fault is not None
            last = fault
    columns = ("times", "days", "two at once", "held back", "published unwarned", "alerts", "recoveries")
    show("Faults", [{"fault": name, **{c: int(tally[name][c]) for c in columns}} for name in sorted(tally)])
    show("The store", growth)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=["line", "catalogue"])
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    logging.disable(logging.ERROR)
    with (
        tempfile.TemporaryDirectory() as folder,
        faults.Receiver() as hook,
        patch.dict(os.environ, LAUNCHCAST_WEBHOOK_URL=hook.url),
        patch.multiple("flows.runtime.cluster", _CONNECT_SECONDS=3, _WORKER_SECONDS=3),
        prefect_api(),
    ):
        replay(Simulated(options.kind, Path(folder), options.seed), options.days, options.seed, hook)


if __name__ == "__main__":
    main()
