"""`launchcast network`."""

from typing import Annotated, Any

import typer

from launchcast.cli.common import Json, Seed, show
from launchcast.cli.reading import with_read_options

File = Annotated[str, typer.Argument(metavar="FILE", help="A time column and new adopters per period.")]
MeanDegree = Annotated[
    float | None, typer.Option(metavar="K", help="The mean number of ties per person, if you know it.")
]
Clustering = Annotated[
    float | None,
    typer.Option(metavar="SHARE", help="The share of a person's contacts who know each other, from 0 to 1."),
]
Market = Annotated[
    float | None, typer.Option(metavar="N", help="How many will adopt in the end, if you know it.")
]
Index = Annotated[
    bool | None, typer.Option("--index/--counts", help="What the values are. Default: as the file suggests.")
]
Until = Annotated[
    str | None,
    typer.Option(
        metavar="DATE", help="Use the periods that ended by this day; a period's number if undated."
    ),
]
Periods = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="Periods to forecast. Default: a year; if undated, until the curve flattens."
    ),
]
Backtest = Annotated[
    bool, typer.Option("--backtest", help="Forecast from three earlier points, against Bass.")
]
Edges = Annotated[
    str | None,
    typer.Option(
        metavar="FILE", help="The true network, a tie per row: gives the clustering, and checks the fit."
    ),
]
Simulations = Annotated[
    int | None,
    typer.Option(metavar="N", help="Agent-level runs that check the fit. Default: 20 with --edges."),
]


@with_read_options
def network(
    file: File,
    mean_degree: MeanDegree = None,
    clustering: Clustering = None,
    market: Market = None,
    index: Index = None,
    until: Until = None,
    horizon: Periods = None,
    backtest: Backtest = False,
    edges: Edges = None,
    simulations: Simulations = None,
    seed: Seed = 0,
    as_json: Json = False,
    *,
    read_options: dict[str, Any],
) -> None:
    """Read the adopters' network from an adoption curve, and forecast its rest."""
    from launchcast.api.network import network as read_network

    result = read_network(
        file,
        mean_degree=mean_degree,
        clustering=clustering,
        market=market,
        index=index,
        until=until,
        horizon=horizon,
        backtest=backtest,
        edges=edges,
        simulations=simulations,
        seed=seed,
        **read_options,
    )
    show(result, as_json)


COMMANDS = [network]
