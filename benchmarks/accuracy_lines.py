"""The product lines on which forecasts are scored."""

import tomllib
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks import DATA
from diffusion.calendar import shift
from diffusion.generations.data.history import History

PROJECTS = ("iphone", "playstation", "assassins-creed", "ibm-mainframes")

# The main refreshes, to within a few days.
APPLE_LAUNCHES = {
    "iPad": "2010-04-03 2011-03-11 2012-03-16 2012-11-02 2013-11-01 2014-10-22 2015-11-11 2017-03-24",
    "iPod": "2001-11-10 2002-07-17 2003-04-28 2004-07-19 2005-09-07 2006-09-12 2007-09-05 2008-09-09 "
    "2009-09-09 2010-09-01 2011-10-12 2012-10-09",
}

# Arguments of `simulate_line`.
SIMULATED: dict[str, dict[str, Any]] = {
    "Norton-Bass, total": {"shape": "bass", "by_generation": False, "innovation": 0.3, "noise": 0.05},
    "seasonal, growing": {"growth": 0.4, "season": 0.35, "by_generation": False},
    "shrinking": {"growth": -0.25, "damping": 1.0, "innovation": 0.15},
    "uneven launches": {"period": "month", "cycle": 14, "jitter": 0.25, "generations": 5, "shape": "spike"},
    "long cycles": {"cycle": 20, "jitter": 0.15, "generations": 4, "innovation": 0.35, "noise": 0.15,
                    "growth": 0},
    "old models withdrawn": {"shape": "steady", "withdrawal": 12.0, "innovation": 0.15},
    "units in use": {"period": "year", "cycle": 4, "generations": 5, "measure": "in_use", "noise": 0.03,
                     "growth": 0.5, "shape": "bass"},
}  # fmt: skip
COMMENTS: dict[str, dict[str, Any]] = {
    "volume sets the size": {"comments": "volume"},
    "one topic sets the size": {"comments": "topic"},
    "volume sets only the added buyers": {"comments": "volume", "shape": "bass"},
    "is noise": {"comments": "noise"},
}
SIGNALS: dict[str, dict[str, Any]] = {
    "wish-lists set the size": {"signal": "wishlists"},
    "is noise": {"signal": "noise"},
}


def project_history(name: str, data: Path = DATA) -> History:
    """One of the public projects, without its comments."""
    return folder_history(data / "projects" / name)


def folder_history(folder: Path) -> History:
    project = tomllib.loads((folder / "launchcast.toml").read_text())
    sales = pd.read_csv(folder / "sales.csv", dtype={"period": str, "generation": str})
    if "units" not in sales:
        sales = sales.melt("period", var_name="generation", value_name="units")
    sales["period"] = [pd.Period(period).start_time for period in sales.period]
    launches = {generation["name"]: generation["launch"] for generation in project["generations"]}
    return _history(sales, launches, project["sales"]["period"], project["sales"].get("measure", "sales"))


def apple_history(product: str, data: Path = DATA) -> History:
    table = pd.read_csv(data / "as-saved" / "apple-all-products-quarterly-sales.csv").dropna(subset=product)
    periods = [pd.Period(f"20{time[3:]}{time[:2]}").start_time for time in table.Time]
    launches = {f"{product} {date[:7]}": date for date in APPLE_LAUNCHES[product].split()}
    return _history(pd.DataFrame({"period": periods, "units": table[product]}), launches, "quarter")


def _history(sales: pd.DataFrame, launches: dict, period: str, measure: str = "sales") -> History:
    plans = pd.DataFrame({"generation": list(launches), "launch": pd.to_datetime(list(launches.values()))})
    as_of = shift(sales.period.max(), period, 1) - pd.Timedelta(days=1)
    return History(as_of=as_of, period=period, measure=measure, launches=plans, sales=sales)
