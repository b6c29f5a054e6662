"""`launchcast social`."""

from typing import Annotated, Any

import typer

from launchcast.cli.common import Horizon, Json, Seed, show
from launchcast.cli.reading import with_read_options


def _option(kind: Any, metavar: str, text: str) -> Any:
    return Annotated[kind, typer.Option(metavar=metavar, help=text)]


File = Annotated[str, typer.Argument(metavar="FILE", help="First purchases since launch: period,adopters.")]
Market = _option(float, "N", "Everyone who could buy, in the file's unit.")
Survey = _option(str | None, "FILE", "A row per respondent: received,adopted,given.")
SurveyedAt = _option(str | None, "T", "The period at whose end the survey was taken: its number, or a date.")
Model = _option(str, "NAME", "mixed, asymmetric or heterogeneous.")
Design = _option(str, "NAME", "representative, or one-recommendation if each respondent received just one.")
Respondents = _option(str, "WHO", "Who was asked: auto, eventual-adopters, mixture or quota.")
Holdout = _option(int | None, "N", "Also score original and extended models with the last N periods hidden.")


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
