"""`launchcast social`."""

from typing import Annotated, Any

import typer

from launchcast.cli.common import Horizon, Json, Seed, show
from launchcast.cli.reading import with_read_options

File = Annotated[str, typer.Argument(metavar="FILE", help="First purchases since launch: period,adopters.")]
Market = Annotated[float, typer.Option(metavar="N", help="Everyone who could buy, in the file's unit.")]
Survey = Annotated[
    str | None, typer.Option(metavar="FILE", help="A row per respondent: received,adopted,given.")
]
SurveyedAt = Annotated[
    str | None,
    typer.Option(metavar="T", help="The period at whose end the survey was taken: its number, or a date."),
]
Model = Annotated[str, typer.Option(metavar="NAME", help="mixed, asymmetric or heterogeneous.")]
Design = Annotated[
    str,
    typer.Option(
        metavar="NAME", help="representative, or one-recommendation if each respondent received just one."
    ),
]
Respondents = Annotated[
    str, typer.Option(metavar="WHO", help="Who was asked: auto, eventual-adopters, mixture or quota.")
]
Holdout = Annotated[
    int | None,
    typer.Option(metavar="N", help="Also score original and extended models with the last N periods hidden."),
]


@with_read_options
def social(
    file: File,
    market: Market,
    survey: Survey = None,
    surveyed_at: SurveyedAt = None,
    model: Model = "mixed",
    horizon: Horizon = None,
    design: Design = "representative",
    respondents: Respondents = "auto",
    holdout: Holdout = None,
    seed: Seed = 0,
    as_json: Json = False,
    *,
    read_options: dict[str, Any],
) -> None:
    """Forecast first purchases, sharpened by a word-of-mouth survey."""
    from launchcast.api.social import social as forecast_purchases

    result = forecast_purchases(
        file,
        market,
        survey=survey,
        surveyed_at=surveyed_at,
        model=model,
        horizon=horizon,
        design=design,
        respondents=respondents,
        holdout=holdout,
        seed=seed,
        **read_options,
    )
    show(result, as_json)


COMMANDS = [social]
