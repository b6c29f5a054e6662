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

    Estimates:
        adopters_ahead: First purchases over the whole horizon.
        eventual_adopters: Everyone who will adopt in the end (the paper's m).
        p: The chance of adopting unprompted in a period.
        q: The chance that one recommendation persuades an eventual adopter.
        recommendations_per_adopter, recommendations_per_adopter_so_far: Given in each period, and since
            adopting.
        a, ties: The chance of recommending to a tie in a period, and ties per person. Data fix little but
            their product.
        contagion: `a` × `ties` × `q`, close to the Bass model's imitation rate.
        word_of_mouth_share, word_of_mouth_share_ahead: The share of adoptions, so far and forecast, beyond
            those that `p` explains.

    Other keys:
        version: `original` if no answer is about recommendations. `q`, `a`, `ties` and their counts are then
            absent.
        segments: Each segment's own estimates, where `estimates` are averages.
        without_survey: The forecast from first purchases alone.
        narrowing: The width of the 95% range over that without the survey, for the `last_period` and the
            `total`.
        answers: The survey's counts beside the model's.
        rules: How many blank, impossible or extreme answers each rule dealt with.
        holdout: Each model's score on the hidden periods. `mse` is over draws, in percent of the market.

    Raises:
        InputError: A file or argument cannot be used.
    """
    settings = SurveyOptions(float(market), surveyed_at, model, design, respondents, horizon, holdout)
    return SocialResult(analyse_files(file, survey, settings, read_options(**options), seed))
