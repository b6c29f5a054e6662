"""All that is known about a product line on one day."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace

import pandas as pd

from diffusion.calendar import PERIODS_PER_YEAR, shift
from diffusion.errors import ModelInputError

MEASURES = ("sales", "cumulative", "in_use")
_COLUMNS = {
    "launches": ["generation", "launch"],
    "sales": ["period", "generation", "units"],
    "prices": ["period", "generation", "price"],
    "signals": ["generation", "period", "signal", "value"],
    "prelaunch": ["generation", "signal", "value", "seen"],
    "amounts": ["date", "generation", "signal", "value"],
}


@dataclass(frozen=True, eq=False, kw_only=True)
class History:
    """A line's plans and records through `as_of`, that day included. Periods are known by their first day.

    launches   generation, launch: plans, which may lie in the future
    sales      period, generation (missing for the line's total), units: in the given `measure`
    prices     period, generation, price
    signals    generation, period, signal, value: the signals are those of `covariates.COVARIATES`;
               a period with no rows is unknown, not silent
    prelaunch  generation, signal, value, seen: the same over the 90 days before launch, with volume
               projected to the whole window, of which the share `seen` has passed
    amounts    date, generation, signal, value: a day's amount of a signal that the user supplies, under any
               name; a generation with no rows is unknown
    limited    the first and last day of each stretch in which supply held sales back
    """

    as_of: pd.Timestamp
    period: str
    launches: pd.DataFrame
    sales: pd.DataFrame
    measure: str = "sales"
    unit: str = "units"
    prices: pd.DataFrame | None = None
    signals: pd.DataFrame | None = None
    prelaunch: pd.DataFrame | None = None
    amounts: pd.DataFrame | None = None
    limited: tuple[tuple[pd.Timestamp, pd.Timestamp], ...] = ()

    def __post_init__(self) -> None:
        for name, allowed in (("period", tuple(PERIODS_PER_YEAR)), ("measure", MEASURES)):
            if getattr(self, name) not in allowed:
                raise ModelInputError(
                    f"The {name} must be one of {', '.join(allowed)}, not {getattr(self, name)!r}."
                )
        object.__setattr__(self, "as_of", pd.Timestamp(self.as_of).normalize())
        stretches = [(pd.Timestamp(first), pd.Timestamp(last)) for first, last in self.limited]
        known = sorted((first, min(last, self.as_of)) for first, last in stretches if first <= self.as_of)
        object.__setattr__(self, "limited", tuple(known))
        for name, columns in _COLUMNS.items():
            table = getattr(self, name)
            if table is not None and (table.empty and name not in ("launches", "sales")):
                object.__setattr__(self, name, None)
            elif table is not None:
                object.__setattr__(self, name, _typed(name, table, columns))

    @property
    def has_comments(self) -> bool:
        return self.signals is not None or self.prelaunch is not None

    @property
    def has_signals(self) -> bool:
        """From comments or from the user."""
        return self.has_comments or self.amounts is not None

    def without_comments(self) -> History:
        return replace(self, signals=None, prelaunch=None)

    def until(self, date: pd.Timestamp | str) -> History:
        """What was known on `date`: sales and signals of periods ended by then, prices and amounts by then.

        A pre-launch summary cannot be cut, so that of a launch over a day later is dropped. Topics fitted
        on later comments still carry their trace: for a strict backtest, supply signals refitted at `date`.
        """
        day = pd.Timestamp(date).normalize()
        prelaunch = self.prelaunch
        if prelaunch is not None and day < self.as_of:
            complete = self.launches.generation[self.launches.launch <= day + pd.Timedelta(days=1)]
            prelaunch = prelaunch[prelaunch.generation.isin(complete)]
        return replace(
            self,
            as_of=day,
            sales=self._ended(self.sales, day),
            prices=None if self.prices is None else self.prices[self.prices.period <= day],
            signals=None if self.signals is None else self._ended(self.signals, day),
            prelaunch=prelaunch,
            amounts=None if self.amounts is None else self.amounts[self.amounts.date <= day],
        )

    def fingerprint(self) -> str:
        """A hash of the content. The order of rows does not count, except among launches."""
        digest = hashlib.sha256(f"{self.as_of.date()}|{self.period}|{self.measure}|{self.unit}".encode())
        digest.update("".join(f"|{first.date()}/{last.date()}" for first, last in self.limited).encode())
        for name in _COLUMNS:
            table = getattr(self, name)
            rows = [] if table is None else pd.util.hash_pandas_object(table, index=False).tolist()
            digest.update(f"|{name}{rows if name == 'launches' else sorted(rows)}".encode())
        return digest.hexdigest()

    def _ended(self, table: pd.DataFrame, day: pd.Timestamp) -> pd.DataFrame:
        tomorrow = day + pd.Timedelta(days=1)
        return table[shift(table.period, self.period, 1) <= tomorrow]


def _typed(name: str, table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """The table with one type per column, so that equal content hashes and sorts alike."""
    if name == "sales" and "generation" not in table:
        table = table.assign(generation=None)
    if missing := [column for column in columns if column not in table]:
        raise ModelInputError(f"The {name} table needs the columns {columns}; it lacks {missing}.")
    kinds = dict.fromkeys(("period", "launch", "date"), "datetime64[us]") | {
        "generation": "str",
        "signal": "str",
    }
    wanted = {column: kinds.get(column, "float64") for column in columns}
    # Converting is slow even when there is nothing to convert, and backtests make histories by the dozen.
    if [(column, str(kind)) for column, kind in table.dtypes.items()] != list(wanted.items()):
        table = table[columns].astype(wanted)
    return table.reset_index(drop=True)
