"""Writes a simulated project: a product line that uses every model, or a catalogue."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from diffusion.calendar import shift
from diffusion.catalogue.simulate import SimulatedCatalogue, simulate_catalogue
from diffusion.generations.data.history import History
from diffusion.generations.simulate import simulate_line
from flows.steps import campaign, curve, survey
from nlp.mentions import PRELAUNCH_DAYS
from nlp.simulate import TOPICS, simulate_comments
from storage.atomic import new_folder
from storage.errors import InputError
from storage.project.file import PROJECT_FILE

_MARK = "# Simulated by `launchcast demo`. No figure or comment in this folder is real."
_DAY = pd.Timedelta(days=1)
_DAYS_BEFORE_LAUNCH = 14
_CONTENTS = """{mark}
name = "Nimbus phones (simulated)"

[sales]
file = "sales.csv"
stale_after = false  # these sales are fixed in time
unit = "phones"

[prices]
file = "prices.csv"

{generations}
[[comments]]
file = "comments.csv"

[forecast]
target = {target}
cost_over = 60
cost_under = 180

"""
_COMING_LAUNCHES = 8
_WEEKS_ON_SALE = 24  # two horizons, so that no launch on sale is forecast beyond what any has shown
_CATALOGUE = """{mark}
# truth.csv has what was planted in each launch. Launchcast does not read it.
name = "Home gadgets (simulated)"

[launches]
file = "launches.csv"

[sales]
file = "sales.csv"
stale_after = false  # these sales are fixed in time

[[comments]]
file = "comments.csv"

[[signals]]
file = "signals.csv"

[forecast]
horizon = 12
cost_over = 20
cost_under = 60
"""


def write_demo(folder: Path, seed: int, *, catalogue: bool = False) -> None:
    """An earlier demo in `folder` stays as it is, with any edits. No other file is ever replaced."""
    project = folder / PROJECT_FILE
    if project.is_file() and project.read_bytes().startswith(_MARK.encode()):
        if (b"\n[launches]" in project.read_bytes()) != catalogue:
            raise InputError(f"{folder} already holds the other kind of demo. Name a new folder.")
        return
    new_folder(folder)
    with tempfile.TemporaryDirectory(dir=folder) as draft:
        (_write_catalogue if catalogue else _write_line)(Path(draft), seed)
        # The project file moves last, so a folder that has it is complete.
        written = sorted(Path(draft).iterdir(), key=lambda path: path.name == PROJECT_FILE)
        if taken := [path.name for path in written if (folder / path.name).exists()]:
            raise InputError(
                f"{folder} already holds {', '.join(taken)}, which the demo would replace. Name a new folder."
            )
        for path in written:
            path.rename(folder / path.name)


def write_catalogue(folder: Path, simulated: SimulatedCatalogue, as_of: pd.Timestamp, seed: int = 0) -> None:
    """Its files as they stood on `as_of`. The comments' tone and topics follow each launch's `appeal`."""
    posted = simulated.comments[simulated.comments["posted_at"] < as_of + _DAY]
    appeal = posted["generation"].map(simulated.truth.set_index("generation")["appeal"]).to_numpy()
    shares = np.exp(np.outer(appeal, [0, 0, 0.3, 0]))
    comments = simulate_comments(
        posted["posted_at"],
        posted["generation"].tolist(),
        shares,
        positive=expit(0.5 + appeal),
        mention_rate=1,
        seed=seed,
    )
    sales, period = simulated.sales, simulated.calendar.period
    tables = {
        "launches.csv": simulated.launches.rename(columns={"generation": "name"}),
        "sales.csv": sales[shift(sales["period"], period, 1) <= as_of + _DAY],
        "signals.csv": simulated.signals[simulated.signals["date"] <= as_of],
        "comments.csv": comments[["posted_at", "text"]],
    }
    for file, table in tables.items():
        table.to_csv(folder / file, index=False)
    (folder / PROJECT_FILE).write_text(_CATALOGUE.format(mark=_MARK), encoding="utf-8")


def _write_catalogue(folder: Path, seed: int) -> None:
    simulated = simulate_catalogue(seed=seed, life=_WEEKS_ON_SALE)
    calendar, first_to_come = simulated.calendar, simulated.launches["launch"].iloc[-_COMING_LAUNCHES]
    write_catalogue(folder, simulated, calendar.start(calendar.index(first_to_come)) - _DAY, seed)
    simulated.truth.round(2).to_csv(folder / "truth.csv", index=False)


def _write_line(folder: Path, seed: int) -> None:
    line = simulate_line(
        seed=seed, generations=8, comments="volume", price_effect=-0.8, start="2018-07-01", size=4e5
    )
    launches = line.history.launches
    names = {name: f"Nimbus {number}" for number, name in enumerate(launches["generation"], 1)}
    as_of = launches["launch"].iloc[-1] - _DAYS_BEFORE_LAUNCH * _DAY
    known = line.history.until(as_of)
    assert known.prices is not None
    comments = _comments(line.history, names, seed)
    tables = {
        "sales.csv": known.sales.astype({"units": int}),
        "prices.csv": known.prices.round({"price": 0}),
        "comments.csv": comments[comments["posted_at"] < as_of + _DAY],
    }
    for file, table in tables.items():
        table.replace({"generation": names}).to_csv(folder / file, index=False)
    dated = [(names[name], launch.date()) for name, launch in launches.itertuples(index=False)]
    last_year = known.sales.groupby("period")["units"].sum().tail(4).sum()
    contents = _CONTENTS.format(
        mark=_MARK,
        generations="".join(f'[[generations]]\nname = "{name}"\nlaunch = {day}\n\n' for name, day in dated),
        target=int(round(last_year, -4)),
    )
    entries = [
        campaign.write_simulated(folder, *dated[-1], as_of.date(), seed),
        curve.write_simulated(folder, *dated[-2], as_of.date(), seed),
        survey.write_simulated(folder, *dated[-2], as_of.date(), seed),
    ]
    (folder / PROJECT_FILE).write_text(
        contents + "\n\n".join(map(str.strip, entries)) + "\n", encoding="utf-8"
    )


def _comments(history: History, names: dict[str, str], seed: int) -> pd.DataFrame:
    """Text with the volumes and topic shares that the simulated line planted."""
    assert history.signals is not None and history.prelaunch is not None
    launch = history.launches.set_index("generation")["launch"]
    before = history.prelaunch.pivot(index="generation", columns="signal", values="value").reset_index()
    before["end"] = before["generation"].map(launch)
    before["start"] = before["end"] - PRELAUNCH_DAYS * _DAY
    after = history.signals.pivot(
        index=["generation", "period"], columns="signal", values="value"
    ).reset_index()
    after["start"] = after["period"].clip(lower=after["generation"].map(launch))
    after["end"] = shift(after["period"], history.period, 1)
    windows = pd.concat([before, after], ignore_index=True)
    rows = windows.loc[windows.index.repeat(windows["volume"].astype(int))]
    # Comments build up towards a launch, and are even within a later period.
    fractions = np.random.default_rng(seed).random(len(rows)) ** np.where(rows["period"].isna(), 0.6, 1.0)
    dates = (rows["start"] + (rows["end"] - rows["start"]) * fractions).dt.floor("min")
    seeded = rows[[f"topic:{topic}" for topic in TOPICS[:-1]]].to_numpy()
    shares = np.column_stack([seeded, np.maximum(1 - seeded.sum(axis=1), 0.05)])
    comments = simulate_comments(
        dates, rows["generation"].map(names).tolist(), shares, mention_rate=0.7, seed=seed
    )
    return comments[["posted_at", "text"]].sort_values("posted_at")
