"""The sentences and warnings that explain a word-of-mouth forecast."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from diffusion.formatting import amount, counted, ranged, share_text
from diffusion.social.data import Survey
from diffusion.social.evidence import SurveyFit
from diffusion.social.fit import Fit
from diffusion.social.launch import Launch

Estimate = Mapping[str, float]

NO_SURVEY = (
    "With no survey, this rests on first purchases alone, which cannot tell how often adopters recommend "
    "from how much a recommendation persuades."
)
_CASES = {
    "independent": "Of the asymmetric model's two cases, innovators and imitators who each hear only from "
    "their own kind fit better.",
    "innovator-led": "Of the asymmetric model's two cases, innovators who follow nobody and recommend to "
    "imitators fit better.",
}
_MEANS = {
    "received": "Respondents received {} recommendations on average, where the model expects {}",
    "adopted": "Of the respondents {} have adopted, where the model expects {}",
    "given": "Respondents gave {} recommendations on average, where the model expects {}",
}
_FEW_PERIODS = 4
_NOISY = 0.3


def _exact(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else amount(value)


def _rough(value: float) -> str:
    return amount(float(f"{value:.2g}"))


def findings(estimates: Mapping[str, Estimate], launch: Launch, horizon: int, case: str | None) -> list[str]:
    period = launch.period or "period"
    span = f"next {counted(horizon, period)}" if horizon > 1 else f"next {period}"
    sentences = [
        f"Expect {ranged(estimates['adopters_ahead'])} first purchases in the {span}, "
        f"after {_exact(launch.total)} so far.",
        f"In the end {ranged(estimates['eventual_adopters'])} of the market's "
        f"{_exact(launch.market)} will adopt.",
    ]
    if "q" in estimates:
        sentences.append(
            f"An adopter gives {ranged(estimates['recommendations_per_adopter'], _rough)} recommendations a "
            f"{period}. One recommendation persuades {ranged(estimates['q'], share_text)} of the people who "
            "would adopt in the end but have not yet."
        )
    sentences.append(
        f"Word of mouth brought {ranged(estimates['word_of_mouth_share'], share_text)} of the adopters so "
        f"far, and should bring {share_text(estimates['word_of_mouth_share_ahead']['median'])} of those "
        "forecast."
    )
    return sentences + ([_CASES[case]] if case else [])


def sales_warnings(launch: Launch, fit: Fit) -> list[str]:
    warnings, known = [], int((~np.isnan(launch.adopters)).sum())
    if known < _FEW_PERIODS:
        warnings.append(
            f"With only {counted(known, 'period')} of first purchases, the forecast leans on what is usual "
            "for launches more than on this one. Run it again as periods come in."
        )
    elif (noise := float(np.median(fit.noise))) > _NOISY:
        warnings.append(
            f"First purchases stray about {share_text(noise)} a period from the model's curve. It knows "
            "nothing of seasons, promotions or shortages, so treat the forecast as rough."
        )
    return warnings


def sample(launch: Launch, survey: Survey, informed: SurveyFit) -> list[str]:
    """Who was asked, and what the model made of them."""
    who = counted(survey.respondents, "respondent")
    if survey.exactly_one:
        who += ", each with exactly one recommendation,"
    sentences = [f"The survey has {who} and describes the end of {launch.calendar.name(survey.period - 1)}."]
    chance = informed.agreement.all_eventual
    if survey.quota:
        sentences.append("The share of adopters among them is taken to be a quota, not a finding.")
    elif chance > 0.9:
        sentences.append("They are taken to be people who will all adopt in the end.")
    elif chance < 0.1:
        sentences.append("They are taken to be a sample of the whole market, of whom some will never adopt.")
    else:
        sentences.append(
            "The answers leave open whether they stand for the whole market or only for those who will "
            "adopt in the end, so the forecast allows for both."
        )
    if informed.fit.original:
        sentences.append("It says nothing of recommendations, so it serves only to check who has adopted.")
    return [" ".join(sentences)]


def survey_warnings(launch: Launch, survey: Survey, informed: SurveyFit) -> list[str]:
    warnings = [
        f"{counted(rule.respondents, 'respondent')} {rule.answer[0].lower()}{rule.answer[1:]}. "
        f"{rule.treatment}."
        for rule in survey.rules
    ]
    if informed.weight < 1:
        warnings.append(
            f"The answers stray from the model by more than chance, so the {survey.respondents:,} "
            f"respondents count as {survey.respondents * informed.weight:,.0f}, which widens the ranges."
        )
    for question in informed.agreement.questions:
        observed, modelled = question.means()
        if question.disagrees:
            write = share_text if question.name == "adopted" else _rough
            warnings.append(
                f"{_MEANS[question.name].format(write(observed), write(modelled))} given the other data. "
                "Check the market, the survey's period and who was asked."
            )
        elif question.name == "adopted":
            warnings += _too_many_buyers(launch, survey, informed, observed)
    return warnings


def _too_many_buyers(launch: Launch, survey: Survey, informed: SurveyFit, share: float) -> list[str]:
    """The one reading of a sample that the model reaches by itself and cannot check."""
    concluded = survey.all_eventual < 1 and informed.agreement.all_eventual > 0.5
    bought = float(np.nansum(launch.adopters[: survey.period])) / launch.market
    if not concluded or survey.period > launch.periods or share < 1.5 * bought:
        return []
    return [
        f"Of the respondents {share_text(share)} have adopted, but of the market only {share_text(bought)}. "
        "The model concludes that much of the market never will. If the survey merely reached too many "
        "buyers, the forecast is too low: set respondents to quota."
    ]


def narrowing(total: float | None, last: float | None, without: Estimate) -> str:
    sentence = f"First purchases alone would forecast {ranged(without)}."
    if total is None:
        return sentence
    ending = "" if last is None else f", and the last period's to {share_text(last)}"
    verb = "narrows" if total < 1 else "widens"
    return f"{sentence} The survey {verb} that range to {share_text(total)} of its width{ending}."


def disagreement(with_survey: Estimate, without: Estimate) -> list[str]:
    if without["lo_95"] <= with_survey["median"] <= without["hi_95"]:
        return []
    return [
        f"The survey moves the forecast to {amount(with_survey['median'])}, outside the range that first "
        "purchases alone allow. Rely on it only if you trust who was asked."
    ]


def holdout(table: pd.DataFrame, model: str, periods: int) -> str:
    rows = table[table["model"] == model]
    first, last = rows.iloc[0], rows.iloc[-1]
    sentence = (
        f"With the last {counted(periods, 'period')} hidden, in which {amount(first['actual'])} adopted, "
        f"first purchases alone forecast {ranged(first)}"
    )
    if len(rows) == 1:
        return f"{sentence}."
    verdict = "better" if last["mse"] < first["mse"] else "no better"
    return f"{sentence}, and with the survey {ranged(last)}, which scores {verdict}."
