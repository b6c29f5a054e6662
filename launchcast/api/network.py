"""`launchcast.network`."""

from __future__ import annotations

from datetime import date
from typing import Any

from diffusion.network.options import NetworkOptions
from flows.steps.curve import analyse_curve
from launchcast.results.network import NetworkResult
from storage.files.options import read_options
from storage.files.reading import Source


def network(
    file: Source,
    *,
    mean_degree: float | None = None,
    clustering: float | None = None,
    market: float | None = None,
    index: bool | None = None,
    until: date | str | float | None = None,
    horizon: int | None = None,
    backtest: bool = False,
    edges: Source | None = None,
    simulations: int | None = None,
    seed: int = 0,
    **reading: Any,
) -> NetworkResult:
    """Read the adopters' network from an adoption curve, and forecast the rest of the curve.

    Args:
        file: A path or DataFrame with a time column and the new adopters of each period.
        mean_degree: The mean number of ties per person, if known. A curve identifies it poorly.
        clustering: The share of pairs among a person's contacts who know each other, from 0 to 1. By default
            it is that of `edges`, or else the ranges allow for any that is usual.
        market: How many will adopt in the end, if known. By default it is estimated.
        index: Whether the values are an index and not counts. By default the file decides.
        until: Use the periods that ended by this day; for an undated curve, through this period.
        horizon: Periods to forecast. By default a year, or without a calendar until the curve flattens.
        backtest: Forecast from three earlier points too, against Bass and the last value.
        edges: A path or DataFrame with the true network, a tie per row. It gives the clustering, and
            the fit is compared with it.
        simulations: Agent-level runs that check the fit; 20 with `edges`, and otherwise none.
        seed: Fixes all randomness.
        **reading: How to read the curve's file, such as `date_order="day-first"`.

    Returns:
        A `Result` with the likeliest `family` of network, its `estimates`, and the `forecast` of the curve.

    Raises:
        InputError: A file or an argument cannot be used.
    """
    options = NetworkOptions(
        mean_degree=mean_degree,
        clustering=clustering,
        market=market,
        index=index,
        horizon=horizon,
        backtest=backtest,
        simulations=simulations,
        seed=seed,
    )
    return NetworkResult(analyse_curve(file, read_options(**reading), options, edges, until))
