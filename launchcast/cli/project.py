"""The commands that run and forecast a project."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import launchcast
from launchcast.cli.common import AsOf, Catalogue, Folder, Horizon, Json, Seed, Verbose, show_forecast
from storage.errors import InputError


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write it.")] = Path(
        "launchcast-demo"
    ),
    catalogue: Catalogue = False,
    seed: Seed = 0,
    verbose: Verbose = False,
    as_json: Json = False,
) -> None:
    """Write a simulated project that uses every model, and run it."""
    show_forecast(partial(launchcast.demo, folder, seed=seed, catalogue=catalogue), as_json, verbose)


def run(
    folder: Folder,
    as_of: AsOf = None,
    offline: Annotated[
        bool, typer.Option("--offline", help="Fetch nothing; use the stored comments.")
    ] = False,
    seed: Seed = 0,
    verbose: Verbose = False,
    as_json: Json = False,
) -> None:
    """Run the whole pipeline: print the forecast, write report.html."""
    show_forecast(partial(launchcast.run, folder, as_of=as_of, seed=seed, offline=offline), as_json, verbose)


def forecast(
    folder: Folder,
    generation: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: the next to launch, or else the newest.")
    ] = None,
    as_of: AsOf = None,
    horizon: Horizon = None,
    model: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="default, or one to compare with it, such as last_launch."),
    ] = None,
    price: Annotated[
        list[str] | None,
        typer.Option(metavar="PRICE", help="What if it costs this? Repeat it for a price per period."),
    ] = None,
    price_change: Annotated[
        list[str] | None,
        typer.Option(metavar="CHANGE", help="What if its price changes by this, such as -10%? Repeatable."),
    ] = None,
    launch: Annotated[
        str | None, typer.Option(metavar="DATE", help="What if it launches on this day?")
    ] = None,
    buzz: Annotated[
        float | None, typer.Option(metavar="FACTOR", help="What if it draws this many times the comments?")
    ] = None,
    target: Annotated[
        float | None, typer.Option(metavar="UNITS", help="Give the chance of selling more than this.")
    ] = None,
    cost_over: Annotated[
        float | None,
        typer.Option(metavar="COST", help="The cost of one unit too many, to say how many to build."),
    ] = None,
    cost_under: Annotated[
        float | None, typer.Option(metavar="COST", help="The cost of one unit too few.")
    ] = None,
    scope: Annotated[
        str | None,
        typer.Option(metavar="line|generation", help="What the target and costs are about. Default: line."),
    ] = None,
    seed: Seed = 0,
    verbose: Verbose = False,
    as_json: Json = False,
) -> None:
    """Forecast from the stored fit, with what-ifs and decisions."""
    ask = partial(
        launchcast.forecast,
        folder,
        generation=generation,
        as_of=as_of,
        horizon=horizon,
        model=model,
        price=_numbers("--price", price, "799"),
        price_change=_numbers("--price-change", price_change, "-10% or -0.1"),
        launch=launch,
        buzz=buzz,
        target=target,
        cost_over=cost_over,
        cost_under=cost_under,
        scope=scope,
        seed=seed,
    )
    show_forecast(ask, as_json, verbose)


def _numbers(flag: str, texts: list[str] | None, example: str) -> list[float] | None:
    try:
        return [float(text[:-1]) / 100 if text.endswith("%") else float(text) for text in texts or []] or None
    except ValueError:
        raise InputError(
            f"{flag} takes one number, such as {example}, but got {' '.join(texts or [])}. "
            "For a path, repeat the flag."
        ) from None


COMMANDS = [demo, run, forecast]
