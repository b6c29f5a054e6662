"""The sentences and warnings that explain a word-of-mouth forecast."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from diffusion.formatting import amount, change_text, counted, ranged, share_text
from diffusion.social.backtest import Backtest
from diffusion.social.data import Launch, Survey
from diffusion.social.fit import Fit, SurveyFit
from diffusion.social.priors import INDEPENDENT, INNOVATOR_LED

Estimate = Mapping[str, float]

CASES = {INDEPENDENT: "independent", INNOVATOR_LED: "innovator-led"}
NO_SURVEY = (
    "With no survey, this rests on first purchases alone, which cannot tell how often adopters recommend "
    "from how much a recommendation persuades."
)
_CASE_SENTENCES = {
    INDEPENDENT: "Of the asymmetric model's two cases, innovators and imitators who each hear only from "
    "their own kind fit better.",
    INNOVATOR_LED: "Of the asymmetric model's two cases, innovators who follow nobody and recommend to "
    "imitators fit better.",
}
_MEANS = {
    "received": "Respondents received {} recommendations on average, where the model expects {}",
    "adopted": "Of the respondents {} have adopted, where the model expects {}",
    "given": "Respondents gave {} recommendations on average, where the model expects {}",
}
_AS_BLANK = "Taken as blank"
_GIVEN_IGNORED = "Their 'given' is ignored, as only adopters recommend in the model"
# For each kind of cleaning rule: its public name, what the respondents did, and what was done about it.
RULES = {
    "not_one_received": ("not_one_received", "Did not receive exactly one", "Left out"),
    "blank": ("blank_{question}", "Left '{question}' blank or unreadable", "Their other answers are used"),
    "skipped": ("blank_{question}", "Left '{question}' blank or unreadable", "Taken as none"),
    "unclear_adopted": ("unclear_adopted", "Answered 'adopted' with neither yes nor no", _AS_BLANK),
    "non_adopter_recommends": ("non_adopter_recommends", "Recommended without adopting", _GIVEN_IGNORED),
    "unknown_recommends": ("unknown_recommends", "Recommended, but may not have adopted", _GIVEN_IGNORED),
    "negative": ("negative_{question}", "Put '{question}' below zero", _AS_BLANK),
    "fractional": ("fractional_{question}", "Put '{question}' as a fraction", "Rounded"),
    "extreme": ("extreme_{question}", "Put '{question}' above {limit}", _AS_BLANK),
    "adopters_only": (
        "adopters_only",
        "Had adopted, and nobody had not",
        "It is read as a survey of customers, which says nothing of how many have adopted",
    ),
    "no_answer": ("no_answer", "Gave no usable answer", "Left out"),
}
_FEW_PERIODS = 4
_NOISY = 0.3


def _exact(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else amount(value)


def _rough(value: float) -> str:
    return amount(float(f"{value:.2g}"))


def cleaning_warnings(launch: Launch) -> list[str]:
    """What had to be assumed about the first purchases."""
    warnings = []
    if launch.negative_periods:
        periods = counted(launch.negative_periods, "period")
        warnings.append(f"First purchases are below zero in {periods}, and taken as zero.")
    if launch.late_start:
        warnings.append(f"Nobody bought before {launch.period_name(0)}, so that is taken as the launch.")
    if (missing := np.flatnonzero(np.isnan(launch.adopters))).size:
        warnings.append(
            f"First purchases are missing for {counted(len(missing), 'period')}, first for "
            f"{launch.period_name(missing[0])}. The model fills in what it expects."
        )
    return warnings


def timing_warnings(launch: Launch, survey: Survey) -> list[str]:
    if survey.period <= launch.periods:
        return []
    late = counted(survey.period - launch.periods, "period")
    return [f"The survey is {late} newer than the first purchases. The forecast starts where they end."]


def rules_table(survey: Survey) -> pd.DataFrame:
    """A row for each cleaning rule that applied to the answers."""
    rows = []
    for rule in survey.rules:
        name, answer, treatment = (
            text.format(question=rule.question, limit=rule.limit) for text in RULES[rule.kind]
        )
        rows.append((name, rule.respondents, answer, treatment))
    return pd.DataFrame(rows, columns=["name", "respondents", "answer", "treatment"])


def findings(estimates: Mapping[str, Estimate], launch: Launch, horizon: int, variant: int) -> list[str]:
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
    return sentences + ([_CASE_SENTENCES[variant]] if variant in CASES else [])


def fit_warnings(launch: Launch, fit: Fit) -> list[str]:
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
    return warnings + fit.diagnostics.warnings()


def respondents(launch: Launch, survey: Survey, survey_fit: SurveyFit) -> list[str]:
    """Who was asked, and what the model made of them."""
    who = counted(survey.respondents, "respondent")
    if survey.exactly_one:
        who += ", each with exactly one recommendation,"
    sentences = [f"The survey has {who} and describes the end of {launch.period_name(survey.period - 1)}."]
    all_eventual = survey_fit.check.all_eventual
    if survey.quota:
        sentences.append("The share of adopters among them is taken to be a quota, not a finding.")
    elif all_eventual > 0.9:
        sentences.append("They are taken to be people who will all adopt in the end.")
    elif all_eventual < 0.1:
        sentences.append("They are taken to be a sample of the whole market, of whom some will never adopt.")
    else:
        sentences.append(
            "The answers leave open whether they stand for the whole market or only for those who will "
            "adopt in the end, so the forecast allows for both."
        )
    if survey_fit.fit.original:
        sentences.append("It says nothing of recommendations, so it serves only to check who has adopted.")
    return [" ".join(sentences)]


def survey_warnings(launch: Launch, survey: Survey, survey_fit: SurveyFit) -> list[str]:
    warnings = [
        f"{counted(rule.respondents, 'respondent')} {rule.answer[0].lower()}{rule.answer[1:]}. "
        f"{rule.treatment}."
        for rule in rules_table(survey).itertuples()
    ]
    if survey_fit.weight < 1:
        warnings.append(
            f"The answers stray from the model by more than chance, so the {survey.respondents:,} "
            f"respondents count as {survey.respondents * survey_fit.weight:,.0f}, which widens the ranges."
        )
    for marginal in survey_fit.check.marginals:
        observed, predicted = marginal.means()
        if marginal.mean_disagrees:
            write = share_text if marginal.question == "adopted" else _rough
            means = _MEANS[marginal.question].format(write(observed), write(predicted))
            warnings.append(
                f"{means} given the other data. Check the market, the survey's period and who was asked."
            )
        elif marginal.question == "adopted":
            warnings += _too_many_buyers(launch, survey, survey_fit, observed)
    return warnings


def _too_many_buyers(launch: Launch, survey: Survey, survey_fit: SurveyFit, share: float) -> list[str]:
    """The one reading of a sample that the model reaches by itself and cannot check."""
    concluded = survey.all_eventual < 1 and survey_fit.check.all_eventual > 0.5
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
    ending = (
        ""
        if last is None
        else f", and the last period's to {(change_text if last >= 2 else share_text)(last)}"
    )
    verb = "narrows" if total < 1 else "widens"
    width = change_text(total) if total >= 2 else f"{share_text(total)} of"
    return f"{sentence} The survey {verb} that range to {width} its width{ending}."


def comparison_warnings(with_survey: Estimate, without: Estimate, baseline: Fit) -> list[str]:
    unsettled = baseline.diagnostics.warnings("The comparison fit, without the survey,")
    if without["lo_95"] <= with_survey["median"] <= without["hi_95"]:
        return unsettled
    return [
        f"The survey moves the forecast to {amount(with_survey['median'])}, outside the range that first "
        "purchases alone allow. Rely on it only if you trust who was asked.",
        *unsettled,
    ]


def holdout(backtest: Backtest, model: str, periods: int) -> str:
    rows = backtest.scores[backtest.scores["model"] == model]
    first, last = rows.iloc[0], rows.iloc[-1]
    sentence = (
        f"With the last {counted(periods, 'period')} hidden, in which {amount(first['actual'])} adopted, "
        f"first purchases alone forecast {ranged(first)}"
    )
    if len(rows) == 1:
        return f"{sentence}."
    verdict = "better" if last["mse"] < first["mse"] else "no better"
    return f"{sentence}, and with the survey {ranged(last)}, which scores {verdict}."


def holdout_warnings(backtest: Backtest) -> list[str]:
    return [
        warning
        for (model, version), diagnostics in backtest.diagnostics.items()
        for warning in diagnostics.warnings(f"The hold-out fit of the {model} model ({version})")
    ]
