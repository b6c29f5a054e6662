"""Joins a survey to a launch's first purchases, giving it the weight that its answers earn."""

from dataclasses import dataclass

from diffusion.social.checks import Agreement, agreement
from diffusion.social.data import Survey
from diffusion.social.fit import Fit, fit_model
from diffusion.social.launch import Launch


@dataclass(frozen=True)
class SurveyFit:
    """`weight` is what one respondent counted for."""

    fit: Fit
    agreement: Agreement
    weight: float = 1.0


def fit_with_survey(model: str, launch: Launch, survey: Survey, seed: int) -> SurveyFit:
    """Real people differ more than the model's do, and answers that vary more carry less information.

    So a survey that strays further than the fit allows is fitted again at a lower weight, as in
    quasi-likelihood. One that says nothing of recommendations needs only the original model.
    """
    original = not survey.tells_of_recommendations
    fit = fit_model(model, launch, survey, original=original, seed=seed)
    found = agreement(fit, launch, survey)
    if found.dispersion == 1:
        return SurveyFit(fit, found)
    weight = 1 / min(found.dispersion, survey.respondents)
    fit = fit_model(model, launch, survey.weighted(weight), original=original, seed=seed)
    return SurveyFit(fit, agreement(fit, launch, survey), weight)
