"""`launchcast viral`."""

from typing import Annotated, Any

import typer

from launchcast.cli.common import Json, Seed, show
from launchcast.cli.reading import with_read_options
from storage.errors import InputError


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


Until = Annotated[str | None, _option("DATE", "Use the log through this day; a day number if it is undated.")]
Days = Annotated[int | None, _option("DAYS", "Days to forecast. Default: 365.")]
Plan = Annotated[str | None, _option("FILE", "Extra mails or clicks to come: date,source,count.")]
Counts = Annotated[
    str | None, _option("FILE", "Past mails and clicks that the log does not list: date,source,count.")
]
Cascade = Annotated[str | None, _option("NAME", "Which of the file's cascades or campaigns to use.")]
Conversion = Annotated[float | None, _option("SHARE", "The share of participants who buy, such as 0.05.")]
Costs = Annotated[
    list[str] | None, _option("SOURCE=PRICE", "The cost of one mail or click, such as seed=0.05. Repeatable.")
]
Limits = Annotated[
    list[str] | None, _option("SOURCE=N", "The most mails or clicks that can be bought. Repeatable.")
]
Budget = Annotated[float | None, _option("AMOUNT", "Find the split of this budget that reaches most people.")]
Target = Annotated[
    float | None, _option("N", "Find the cheapest way to this reach by the last forecast day.")
]
Cutoffs = Annotated[
    list[str] | None, _option("DATE", "A day to backtest from, in place of the default four. Repeatable.")
]
Draws = Annotated[int | None, _option("N", "Simulated futures behind the ranges. Default: 4,000.")]


def _by_source(flag: str, pairs: list[str] | None) -> dict[str, float]:
    numbers = {}
    for pair in pairs or []:
        source, _, number = pair.rpartition("=")
        try:
            numbers[source.strip()] = float(number if source.strip() else "")
        except ValueError:
            raise InputError(
                f"{flag} takes a source and a number, such as {flag} seed=100, but got {pair!r}."
            ) from None
    return numbers


@with_read_options
def viral(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="The log: recipient,sender,source,invited_at,joined_at.")
    ],
    until: Until = None,
    horizon: Days = None,
    plan: Plan = None,
    keep_channels: Annotated[
        bool, typer.Option("--keep-channels", help="Let running channels go on at their recent pace.")
    ] = False,
    counts: Counts = None,
    cascade: Cascade = None,
    conversion: Conversion = None,
    cost: Costs = None,
    limit: Limits = None,
    budget: Budget = None,
    target: Target = None,
    backtest: Annotated[
        bool,
        typer.Option("--backtest", help="Forecast it again from earlier days, against three benchmarks."),
    ] = False,
    cutoff: Cutoffs = None,
    draws: Draws = None,
    seed: Seed = 0,
    as_json: Json = False,
    *,
    read_options: dict[str, Any],
) -> None:
    """Forecast a viral campaign's reach from its invitation log."""
    from launchcast.api.viral import viral as forecast_campaign

    result = forecast_campaign(
        file,
        until=until,
        horizon=horizon,
        plan=plan,
        keep_channels=keep_channels,
        counts=counts,
        cascade=cascade,
        conversion=conversion,
        costs=_by_source("--cost", cost),
        limits=_by_source("--limit", limit),
        budget=budget,
        target=target,
        backtest=backtest,
        cutoffs=cutoff or (),
        draws=draws,
        seed=seed,
        **read_options,
    )
    show(result, as_json)


COMMANDS = [viral]
