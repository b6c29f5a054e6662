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

    Estimates:
        p: Outside influence, the rate at which a person adopts unprompted. Rates are per row of the file.
        q: The rate that each neighbour who has adopted adds.
        mean_degree: Ties per person. A curve identifies this, and so `q`, poorly.
        contagion: `q` × `mean_degree`, which a curve identifies better. It corresponds to Bass's imitation
            rate.
        degree_cv: The standard deviation of people's ties over their mean.
        top_share: The share of ties that the best-connected 1% hold.
        clustering: As given, or else the prior. A curve cannot show it.
        word_of_mouth: The share of adopters so far whom a neighbour won over.
        market: Adopters in the end.

    Other keys:
        family, r2, confident: The family of network with most weight, its R², and whether that weight is 0.8
            or more.
        families: `gaussian`, `uniform`, `lognormal` and `scale-free`. `r2` is the highest that each can
            reach, and `r2_counts` that of the fit in the chart. `law` marks the Gaussian family's `poisson`
            case.
        hubs: `yes` if the whole range of `top_share` is 8% or more, `no` if it is all below 4%, and otherwise
            `unclear`.
        slopes, constraints: The paper's readings of the curve, and the network of each family that they point
            to.
        bass: The same estimates and R² for a plain Bass fit.
        forecast, to_come, finished: Future periods, their sum, and whether 97% of the market has adopted.
        fitted, degrees: The data of the two main charts. Like `families`, `degrees` makes no allowance for
            clustering.
        backtest: `rows` and `scores` by cut-off and model.
        graph, degree_comparison: The edge list's own figures, and how each family's degrees compare with
            them.
        simulation, simulated: How well the agent-level runs match the curve, and their ranges.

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
