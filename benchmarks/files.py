"""Reading speed and memory on simulated files: `python -m benchmarks.files [--comments N]`."""

from __future__ import annotations

import argparse
import multiprocessing
import resource
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import zstandard

from storage.errors import InputError
from storage.files import Role, iter_comments, parse_dates, read_sales, read_table

PART = 100_000
WORDS = [
    "the",
    "battery",
    "camera",
    "screen,",
    "price",
    '"great"',
    "slow",
    "love",
    "hate",
    "upgrade",
    "café",
    "waiting",
]


def _times(random: np.random.Generator, day_first: bool) -> pd.Series:
    seconds = random.integers(1_600_000_000, 1_700_000_000, PART).astype("datetime64[s]")
    iso = pd.Series(pa.array(seconds).cast(pa.string()), dtype="str")
    return iso.str[8:10] + "/" + iso.str[5:7] + "/" + iso.str[:4] + iso.str[10:] if day_first else iso


def _comments(rows: int) -> Iterator[pd.DataFrame]:
    random = np.random.default_rng(0)
    texts = pd.Series([" ".join(random.choice(WORDS, 30)) for _ in range(1000)]).sample(
        PART, replace=True, random_state=0
    )
    for start in range(0, rows, PART):
        yield pd.DataFrame(
            {"id": start + np.arange(PART), "posted_at": _times(random, False), "text": texts.array}
        )


def _log(day_first: bool) -> Iterator[pd.DataFrame]:
    random = np.random.default_rng(0)
    for start in range(0, 1_000_000, PART):
        people = start + np.arange(PART)
        joined = _times(random, day_first).where(random.random(PART) < 0.3)
        invited = _times(random, day_first)
        yield pd.DataFrame(
            {
                "recipient": people,
                "sender": people // 3,
                "source": "viral",
                "invited_at": invited,
                "joined_at": joined,
            }
        )


def _write(path: Path, parts: Iterator[pd.DataFrame]) -> None:
    with path.open("wb") as stream:
        for number, part in enumerate(parts):
            if path.suffix == ".jsonl":
                stream.write(part.to_json(orient="records", lines=True).encode())
            else:
                options = pyarrow.csv.WriteOptions(include_header=number == 0)
                pyarrow.csv.write_csv(pa.Table.from_pandas(part), stream, options)


def _stream(path: Path) -> str:
    try:
        return f"{sum(len(part.table) for part in iter_comments(path)):,} rows"
    except InputError:
        return "refused"


def _parse_log(path: Path) -> str:
    table = read_table(
        path, None, [Role(name) for name in ("recipient", "sender", "source", "invited_at", "joined_at")]
    )
    return f"{parse_dates(table, 'invited_at', 'joined_at')[0].require().count():,} rows"


def _wide(columns: int) -> Iterator[pd.DataFrame]:
    figures = np.random.default_rng(0).integers(1000, size=(40, columns))
    yield (
        pd.DataFrame(figures, pd.period_range("2015Q1", periods=40, name="period").astype(str))
        .add_prefix("Mk ")
        .reset_index()
    )


def _orders() -> Iterator[pd.DataFrame]:
    random = np.random.default_rng(0)
    for _ in range(10):
        items = pd.Series(random.integers(50, size=PART)).astype(str)
        yield pd.DataFrame(
            {"Created at": _times(random, False), "Item": "Mk " + items, "Qty": random.integers(1, 4, PART)}
        )


def _read_sales(path: Path) -> str:
    is_orders = path.stem == "orders"
    return f"{len(read_sales(path, sum=is_orders, period='month' if is_orders else None).table):,} figures"


def _measure(task: Callable[[Path], str], path: Path) -> str:
    start = time.process_time()
    outcome = task(path)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return f"{outcome}, {time.process_time() - start:.1f} s CPU, peak {peak:,.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--comments", type=int, default=5_000_000)
    rows = parser.parse_args().comments
    cases = [
        ("comments.csv", _stream, _comments(rows)),
        ("comments.jsonl", _stream, _comments(rows // 10)),
        ("log-iso.csv", _parse_log, _log(False)),
        ("log-day-first.csv", _parse_log, _log(True)),
        ("wide-200.csv", _read_sales, _wide(200)),
        ("wide-2000.csv", _read_sales, _wide(2000)),
        ("orders.csv", _read_sales, _orders()),
        ("blank-lines.csv.zst", _stream, None),
    ]
    # A process for each case, so that each has its own peak.
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("forkserver"), max_tasks_per_child=1)
    with pool, tempfile.TemporaryDirectory() as folder:
        for name, task, parts in cases:
            path = Path(folder) / name
            if parts is None:
                path.write_bytes(zstandard.compress(b"\n" * 10_000_000) * 10_000)
            else:
                _write(path, parts)
            print(
                f"{name} ({path.stat().st_size / 2**20:,.0f} MB): "
                f"{pool.submit(_measure, task, path).result()}"
            )
            path.unlink()


if __name__ == "__main__":
    main()
