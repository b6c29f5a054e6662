"""Simulated catalogues with a known truth, for tests, benchmarks and the demo.

The life cycles are gamma curves, not the Bass curves that the model assumes.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from diffusion.calendar import Calendar
from diffusion.catalogue.data import DAY, Catalogue

# Each category's effect on log size, and its gamma shape: at one it peaks at once, and above that later.
CATEGORIES = {"earbuds": (0.5, 1.0), "watch": (0.1, 1.0), "speaker": (-0.2, 2.0), "doorbell": (-0.4, 3.5)}
BUDGET_SLOPE, HOLIDAY_EFFECT = 0.5, 0.35
_FEATURES = ["wireless", "waterproof", "voice", "compact"]
_SYLLABLES = (
    [
        "Al",
        "Bri",
        "Cor",
        "Del",
        "Es",
        "Fen",
        "Gal",
        "Hal",
        "Iv",
        "Jun",
        "Kes",
        "Lum",
        "Mar",
        "Nov",
        "Or",
        "Pax",
    ],
    ["a", "e", "i", "o", "u"],
    ["ban", "dor", "lix", "mon", "nel", "ris", "ta", "vo"],
)
_RUN_UP_DAYS = 180
_UNEXPLAINED_SD, _NOISE_SD = 0.25, 0.1  # of log size, and of a period's log sales


@dataclass(frozen=True)
class SimulatedCatalogue:
    """Tables as in a project's files, and each launch's `truth`: its size, `buzz`, `appeal` and `demand`.

    Those three are standard normal, and seen only through the number of comments, their tone and the signal.
    `comments` has posted_at and generation, without any text.
    """

    launches: pd.DataFrame
    sales: pd.DataFrame
    signals: pd.DataFrame
    comments: pd.DataFrame
    truth: pd.DataFrame
    calendar: Calendar

    def catalogue(self, as_of: pd.Timestamp | None = None, *, signals: bool = True) -> Catalogue:
        last = self.calendar.start(self.calendar.index(self.sales["period"].max()) + 1) - DAY
        given = self.signals if signals else None
        return Catalogue.of(self.launches, self.sales, self.calendar, as_of or last, signals=given)


def simulate_catalogue(
    launches: int = 120,
    *,
    seed: int = 0,
    period: str = "week",
    years: float = 4.0,
    life: int = 16,
    buzz: float = 0.4,
    appeal: float = 0.3,
    demand: float = 0.25,
    displacement: float = 0.0,
    comments: float = 60.0,
    start: str = "2021-01-04",
) -> SimulatedCatalogue:
    """A catalogue whose launches each sell for `life` periods.

    buzz, appeal, demand   how far one standard deviation of each moves log size
    displacement           the log of the share of sales that a launch loses once its line has a newer one
    comments               a typical launch's, at the start. The forum grows by a third each year
    """
    rng, calendar = np.random.default_rng(seed), Calendar(pd.Timestamp(start), period)
    days = np.sort(rng.integers(0, int(365 * years), launches))
    dates = calendar.origin + pd.to_timedelta(days, "D")
    table = _plans(rng, dates)
    effects, shapes = np.array([CATEGORIES[name] for name in table["category"]]).T
    hidden = rng.standard_normal((launches, 4))
    log_sizes = (
        np.log(20_000 * (table["marketing_budget"].to_numpy() / 100) ** BUDGET_SLOPE)
        + effects
        + hidden @ [buzz, appeal, demand, _UNEXPLAINED_SD]
    )

    positions = np.array([calendar.position(day) for day in dates])
    periods = positions.astype(int)[:, None] + np.arange(life + 1)
    pace = 5 / life * shapes**0.7 * np.exp(0.15 * rng.standard_normal(launches))
    reached = special.gammainc(shapes[:, None], pace[:, None] * (periods - positions[:, None]).clip(0))
    starts = calendar.starts(0, periods.max())[periods[:, :-1].ravel()]
    holidays = HOLIDAY_EFFECT * np.exp(
        4 * (np.cos(2 * np.pi * (starts.day_of_year.to_numpy() - 345) / 365) - 1)
    )
    successors = pd.Series(positions).groupby(table["line"]).shift(-1).to_numpy()
    displaced = displacement * np.nan_to_num((periods[:, 1:] - successors[:, None]).clip(0, 1))
    logs = log_sizes[:, None] + displaced + _NOISE_SD * rng.standard_normal((launches, life))
    units = np.rint(np.diff(reached).ravel() * np.exp(logs.ravel() + holidays)).astype(int)
    names = table["generation"].to_numpy()
    sales = pd.DataFrame({"period": starts, "generation": names.repeat(life), "units": units})

    growth = (4 / 3) ** (days / 365)
    rows = np.arange(launches).repeat(rng.poisson(comments * growth * np.exp(0.8 * hidden[:, 0])))
    before = pd.to_timedelta(1 + _RUN_UP_DAYS * rng.random(len(rows)) ** 1.5, "D")
    posted = pd.DataFrame({"posted_at": (dates[rows] - before).floor("min"), "generation": names[rows]})
    weeks = np.arange(1, 17)
    signals = pd.DataFrame(
        {
            "date": dates.repeat(len(weeks)) - pd.to_timedelta(np.tile(7 * weeks - 6, launches), "D"),
            "generation": names.repeat(len(weeks)),
            "signal": "wish-lists",
            "value": rng.poisson(np.outer(200 * np.exp(0.6 * hidden[:, 2]), weeks**-0.5)).ravel(),
        }
    )
    truth = table[["generation"]].assign(
        size=np.exp(log_sizes), buzz=hidden[:, 0], appeal=hidden[:, 1], demand=hidden[:, 2]
    )
    return SimulatedCatalogue(table, sales, signals, posted.sort_values("posted_at"), truth, calendar)


def _plans(rng: np.random.Generator, dates: pd.DatetimeIndex) -> pd.DataFrame:
    """A third of the launches follow an earlier one, and so make a line of it."""
    stems = rng.permutation([a + b + c for a in _SYLLABLES[0] for b in _SYLLABLES[1] for c in _SYLLABLES[2]])
    rows: list[tuple[str, str]] = []
    for number in range(len(dates)):
        stem = stems[number % len(stems)] + " Plus" * (number // len(stems))
        follows = number > 5 and rng.random() < 1 / 3
        rows.append(
            rows[rng.integers(max(number - 40, 0), number)]
            if follows
            else (stem, rng.choice(list(CATEGORIES)))
        )
    table = pd.DataFrame(rows, columns=["line", "category"]).astype("str")
    order, size = table.groupby("line").cumcount() + 1, table.groupby("line")["line"].transform("size")
    return pd.DataFrame(
        {
            "generation": table["line"] + " " + order.astype("str"),
            "launch": dates.as_unit("us"),
            "line": table["line"].where(size > 1),
            "category": table["category"],
            "marketing_budget": np.rint(100 * np.exp(0.7 * rng.standard_normal(len(dates)))),
            "features": [", ".join(rng.choice(_FEATURES, rng.integers(1, 3), replace=False)) for _ in dates],
        }
    )
