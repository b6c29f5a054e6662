"""The paper's Tables 2 and 3: each model, original and extended, against periods that it did not see."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from diffusion.analysis import estimate
from diffusion.errors import ModelInputError
from diffusion.formatting import counted
from diffusion.inference.diagnostics import Diagnostics
from diffusion.scoring import crps
from diffusion.social.data import Launch, Survey
from diffusion.social.fit import Fit, fit_model, fit_with_survey
from diffusion.social.forecast import forecast
from diffusion.social.priors import MODELS


@dataclass(frozen=True)
class Backtest:
    """A row of `scores`, and the sampler's diagnostics, for each model and version.

    `mse` is the paper's: over posterior draws, in squared percent of the market.
    """

    scores: pd.DataFrame
    diagnostics: dict[tuple[str, str], Diagnostics]


def max_holdout(launch: Launch, survey: Survey | None) -> int:
    return launch.periods - max(survey.period if survey else 0, int(np.argmax(launch.adopters > 0)) + 1)


def check_holdout(launch: Launch, survey: Survey | None, periods: int) -> None:
    most = max_holdout(launch, survey)
    if not 1 <= periods <= most:
        reason = "come after the survey, which would give them away" if survey else "follow the first sales"
        remedy = f"Hold out 1 to {most}" if most > 0 else "None does yet, so leave the hold-out off"
        raise ModelInputError(f"Cannot hold out {counted(periods, 'period')}: they must {reason}. {remedy}.")


def backtest(launch: Launch, survey: Survey | None, periods: int, seed: int) -> Backtest:
    """Scores forecasts of the total over the last `periods`."""
    check_holdout(launch, survey, periods)
    training, held_out = launch.first(launch.periods - periods), launch.adopters[-periods:]
    actual, rows, diagnostics = float(np.nansum(held_out)), [], {}
    for model in MODELS:
        for version, fit in _fit_versions(model, training, survey, seed).items():
            totals = forecast(fit, training, periods, seed).adopters[:, ~np.isnan(held_out)].sum(axis=1)
            total = estimate(totals)
            scores = {
                "actual": actual,
                "covered": total["lo_95"] <= actual <= total["hi_95"],
                "mse": float(np.mean((100 * (totals - actual) / launch.market) ** 2)),
                "crps": float(crps([actual], totals[:, None])[0]),
            }
            rows.append({"model": model, "version": version, **total, **scores})
            diagnostics[model, version] = fit.diagnostics
    return Backtest(pd.DataFrame(rows), diagnostics)


def _fit_versions(model: str, launch: Launch, survey: Survey | None, seed: int) -> dict[str, Fit]:
    fits = {"original": fit_model(model, launch, None, seed)}
    if survey is not None:
        if (adoption := survey.adoption_only()) is not None:
            fits["original with adoption answers"] = fit_with_survey(model, launch, adoption, seed).fit
        if survey.covers_recommendations:
            fits["extended"] = fit_with_survey(model, launch, survey, seed).fit
    return fits
