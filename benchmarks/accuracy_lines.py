"""The product lines on which forecasts are scored."""

import tomllib
from pathlib import Path

import pandas as pd

from diffusion.generations.history import History
from diffusion.periods import shift

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
PROJECTS = ("iphone", "playstation", "assassins-creed", "ibm-mainframes")


def project_history(name: str, data: Path = DATA) -> History:
    """One of the public projects, without its comments."""
    folder = data / "projects" / name
    project = tomllib.loads((folder / "launchcast.toml").read_text())
    sales = pd.read_csv(folder / "sales.csv", dtype={"period": str})
    if "units" not in sales:
        sales = sales.melt("period", var_name="generation", value_name="units")
    sales["period"] = [pd.Timestamp(period) for period in sales.period]
    launches = {generation["name"]: generation["launch"] for generation in project["generations"]}
    return _history(sales, launches, project["sales"]["period"], project["sales"].get("measure", "sales"))


def _history(sales: pd.DataFrame, launches: dict, period: str, measure: str = "sales") -> History:
    return History(
        as_of=shift(sales.period.max(), period, 1) - pd.Timedelta(days=1),
        period=period,
        measure=measure,
        launches=pd.DataFrame({"generation": list(launches), "launch": pd.to_datetime(list(launches.values()))}),
        sales=sales,
    )
