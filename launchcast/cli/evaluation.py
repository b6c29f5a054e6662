"""The commands that judge and explain a project's models."""

from typing import Annotated

import typer

import launchcast
from launchcast.cli.common import AsOf, Folder, Horizon, Json, Seed, show

Models = Annotated[list[str] | None, typer.Option(metavar="NAME", help="A model to include. Repeatable.")]


def backtest(
    folder: Folder,
    horizon: Horizon = None,
    after: Annotated[
        int, typer.Option(min=0, metavar="N", help="Forecast from N periods after each launch.")
    ] = 0,
    lead: Annotated[int, typer.Option(min=1, metavar="DAYS", help="Or from this many days before it.")] = 1,
    start: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="Score only the launches from this day on.")
    ] = None,
    model: Models = None,
    as_of: AsOf = None,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Forecast past launches again, and score them against the baselines."""
    show(
        launchcast.backtest(
            folder, horizon=horizon, after=after, lead=lead, start=start, model=model, as_of=as_of, seed=seed
        ),
        as_json,
    )


def compare(
    folder: Folder,
    horizon: Horizon = None,
    model: Models = None,
    as_of: AsOf = None,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Compare Li and Terui's models on the latest launch."""
    show(launchcast.compare(folder, horizon=horizon, model=model, as_of=as_of, seed=seed), as_json)


def explain(
    folder: Folder,
    generation: Annotated[
        str | None, typer.Option(metavar="NAME", help="In a catalogue, the launch. Default: the next.")
    ] = None,
    model: Annotated[
        str | None, typer.Option(metavar="NAME", help="default, or one such as model_7.")
    ] = None,
    as_of: AsOf = None,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Show what moves a forecast: comments, signals, attributes, earlier generations."""
    show(launchcast.explain(folder, generation=generation, model=model, as_of=as_of, seed=seed), as_json)


COMMANDS = [backtest, compare, explain]
