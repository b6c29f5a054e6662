"""`launchcast.social`."""

from datetime import date
from typing import Any

from flows.steps.survey import SurveyOptions, analyse_files
from launchcast.results.social import SocialResult
from storage.files import Source
from storage.files.options import read_options


def social(
    file: Source,
    market: float,
    *,
    survey: Source | None = None,
    surveyed_at: int | str | date | None = None,
    model: str = "mixed",
    horizon: int | None = None,
    design: str = "representative",
    respondents: str = "auto",
    holdout: int | None = None,
    seed: int = 0,
    **options: Any,
) -> SocialResult:
    """Forecast a launch's first purchases, sharpened by a word-of-mouth survey if there is one.

    Args:
        file: A path or DataFrame of `period,adopters`, from the launch period on.
        market: Everyone who could buy (the paper's M), in the file's unit.
        survey: A path or DataFrame with a row per respondent and any of `received,adopted,given`.
        surveyed_at: The period at whose end the survey was taken: its number, or a date within it.
        model: `mixed`, `asymmetric` or `heterogeneous`.
        horizon: Periods to forecast. By default a year, and at least four.
        design: `representative`, or `one-recommendation` for people known to have received exactly one.
        respondents: Who was asked: `eventual-adopters`, a `mixture` of them and people who never adopt,
            a `quota` of adopters and others, or `auto` to let the answers decide between the first two.
        holdout: Also score every model, original and extended, with this many last periods hidden.
        seed: Fixes all randomness.
        **options: How to read the files, such as `sheet`; `survey_options` for the survey alone.

    Returns:
        A `Result` with the model's `estimates`, and the forecast of new `adopters` in each period.

    Raises:
        InputError: A file or argument cannot be used.
    """
    settings = SurveyOptions(float(market), surveyed_at, model, design, respondents, horizon, holdout)
    return SocialResult(analyse_files(file, survey, settings, read_options(**options), seed))
