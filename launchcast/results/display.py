"""Tables as a reader sees them, in a terminal or on a page."""

from numbers import Integral, Real

import pandas as pd

from diffusion.analysis import plain
from diffusion.formatting import amount, period_name


def cell_text(value: object) -> str:
    shown = plain(value)
    if shown is None:
        return "-"
    if isinstance(shown, bool):
        return "yes" if shown else "no"
    if isinstance(shown, Integral):
        return f"{shown:,}"
    return amount(float(shown)) if isinstance(shown, Real) else str(shown)


def percentages(shares: pd.Series, decimals: int = 0) -> list[str]:
    return ["-" if pd.isna(share) else f"{share:.{decimals}%}" for share in shares]


def period_column(starts: pd.Series, period: str | None) -> tuple[str, list[str]]:
    """The heading and cells for periods of this length, which may be unknown."""
    days = [str(start) for start in plain(starts)]
    if period is None or starts.dtype.kind != "M":
        return "Period", days
    names = [period_name(start, period) for start in starts]
    if period not in ("month", "quarter", "year") or names == days:
        return period.capitalize() + " from" * (period != "day"), days
    return period.capitalize(), names


def forecast_table(rows: pd.DataFrame, period: str | None = None) -> pd.DataFrame:
    """Forecast rows with their ranges spelled out."""
    heading, names = period_column(rows["period"], period)

    def span(level: int) -> list[str]:
        bounds = zip(rows[f"lo_{level}"], rows[f"hi_{level}"], strict=True)
        return [f"{amount(low)} to {amount(high)}" for low, high in bounds]

    return pd.DataFrame(
        {
            heading: names,
            "Forecast": rows["median"].to_numpy(float),
            "80% range": span(80),
            "95% range": span(95),
        }
    )
