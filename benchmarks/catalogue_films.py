"""The public films project, and altered copies of it."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd

FIRST_SCORED = "2016-01-01"
_WEEKS_COVERED = 209


def copy_films(data: Path, folder: Path) -> Path:
    folder.mkdir()
    for file in (data / "projects" / "films").iterdir():
        shutil.copyfile(file, folder / file.name)
    return folder


def shuffle_comments(folder: Path, seed: int) -> None:
    """Each film gets another's comments, as many days before its own launch."""
    launch = pd.read_csv(folder / "launches.csv", parse_dates=["launch"], index_col="name")["launch"]
    comments = _read(folder / "comments.csv.gz", "posted_at")
    other = comments["generation"].map(
        dict(zip(launch.index, np.random.default_rng(seed).permutation(launch.index), strict=True))
    )
    comments["posted_at"] += other.map(launch) - comments["generation"].map(launch)
    comments.assign(generation=other).to_csv(folder / "comments.csv.gz", index=False)


def repeat_in_time(folder: Path, copies: int) -> str:
    """Puts renamed copies of the four years before them. Returns the day from which half are scored."""
    files = {
        "launches.csv": ("launch", ["name", "line"]),
        "sales.csv": ("period", ["generation"]),
        "comments.csv.gz": ("posted_at", ["generation"]),
    }
    for file, (day, names) in files.items():
        table, parts = _read(folder / file, day), []
        for copy in range(copies):
            renamed = {name: table[name] + f" copy {copy}" for name in names}
            parts.append(
                table.assign(**renamed, **{day: table[day] - pd.Timedelta(weeks=copy * _WEEKS_COVERED)})
            )
        pd.concat(parts).to_csv(folder / file, index=False)
    return str(_read(folder / "launches.csv", "launch")["launch"].median().date())


def _read(path: Path, day: str) -> pd.DataFrame:
    return pd.read_csv(path, parse_dates=[day], keep_default_na=False, na_values=[""])
