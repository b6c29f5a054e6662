"""The paper's Tables 2 and 3: each model, original and extended, against periods that it did not see."""

import numpy as np
import pandas as pd

from diffusion.analysis import estimate
from diffusion.errors import ModelInputError
from diffusion.formatting import counted
from diffusion.scoring import crps
from diffusion.social.data import Survey
from diffusion.social.evidence import fit_with_survey
from diffusion.social.fit import VARIANTS, Fit, fit_model
from diffusion.social.forecast import forecast
from diffusion.social.launch import Launch


def most_held_out(launch: Launch, survey: Survey | None) -> int:
    return launch.periods - max(survey.period if survey else 0, int(np.argmax(launch.adopters > 0)) + 1)


def check_holdout(launch: Launch, survey: Survey | None, periods: int) -> None:
    most = most_held_out(launch, survey)
    if not 1 <= periods <= most:
        reason = "come after the survey, which would give them away" if survey else "follow the first sales"
        remedy = f"Hold out 1 to {most}" if most > 0 else "None does yet, so leave the hold-out off"
        raise ModelInputError(f"Cannot hold out {counted(periods, 'period')}: they must {reason}. {remedy}.")


def compare(launch: Launch, survey: Survey | None, periods: int, seed: int) -> tuple[pd.DataFrame, list[str]]:
    """Scores of the total over the last `periods`, and warnings about fits that did not settle.

    `mse` is the paper's: over posterior draws, in squared percent of the market.
    """
    check_holdout(launch, survey, periods)
    known, hidden = launch.first(launch.periods - periods), launch.adopters[-periods:]
    actual, rows, warnings = float(np.nansum(hidden)), [], []
    for model in VARIANTS:
        for version, fit in _versions(model, known, survey, seed).items():
            totals = forecast(fit, known, periods, seed).adopters[:, ~np.isnan(hidden)].sum(axis=1)
            span = estimate(totals)
            scores = {
                "actual": actual,
                "covered": span["lo_95"] <= actual <= span["hi_95"],
                "mse": float(np.mean((100 * (totals - actual) / launch.market) ** 2)),
                "crps": float(crps([actual], totals[:, None])[0]),
            }
            rows.append({"model": model, "version": version, **span, **scores})
            warnings += fit.diagnostics.warnings(f"The hold-out fit of the {model} model ({version})")
    return pd.DataFrame(rows), warnings


def _versions(model: str, launch: Launch, survey: Survey | None, seed: int) -> dict[str, Fit]:
    fits = {"original": fit_model(model, launch, None, original=True, seed=seed)}
    if survey is not None:
        if (purchases := survey.purchases_only()) is not None:
            fits["original with adoption answers"] = fit_with_survey(model, launch, purchases, seed).fit
        if survey.tells_of_recommendations:
            fits["extended"] = fit_with_survey(model, launch, survey, seed).fit
    return fits
