"""Each model against the truth planted in a simulated launch."""

import numpy as np
import pandas as pd
import pytest

from diffusion.analysis import estimate
from diffusion.social import priors, simulate
from diffusion.social.analysis import analyse
from diffusion.social.data import Launch, clean_survey
from diffusion.social.estimates import quantities
from diffusion.social.fit import fit_model, fit_with_survey
from diffusion.social.forecast import forecast

EVENTUAL, MARKET = 60_000, 150_000
MIXED = simulate.mixed(0.02, 0.2, 0.12, 12)
PLANTED = {"eventual_adopters": EVENTUAL, "p": 0.02, "q": 0.2, "recommendations_per_adopter": 1.44}


def simulated(segments, periods, surveyed, respondents, **sample):
    rng = np.random.default_rng(1)
    adopters, adopted = simulate.launch(segments, EVENTUAL, periods + 6, rng)
    answers = simulate.survey(segments, adopted, surveyed, respondents, rng, **sample)
    return Launch(adopters[:periods], MARKET), answers, adopters[periods:]


def assert_recovers(draws, truth, within):
    """The truth is among the middle 99% of the draws, and their median is near it."""
    low, median, high = np.quantile(draws, [0.005, 0.5, 0.995])
    assert low < truth < high
    assert median == pytest.approx(truth, rel=within)


def assert_recovers_mixed(launch, survey, within=0.2):
    survey_fit = fit_with_survey("mixed", launch, survey, 0)
    assert survey_fit.fit.diagnostics.ok
    draws = quantities(survey_fit.fit, launch)
    for name, truth in PLANTED.items():
        assert_recovers(draws[name], truth, within)
    return survey_fit


@pytest.mark.parametrize(("eventual_share", "only_eventual"), [(1, 1), (EVENTUAL / MARKET, 0)])
def test_mixed_model_recovers_its_parameters_and_who_was_asked(eventual_share, only_eventual):
    launch, answers, _ = simulated(MIXED, 6, 6, 5000, eventual_share=eventual_share)
    survey_fit = assert_recovers_mixed(launch, clean_survey(answers, 6))
    assert survey_fit.check.all_eventual == pytest.approx(only_eventual, abs=0.05)
    assert survey_fit.weight == 1


def test_one_recommendation_design():
    launch, answers, _ = simulated(MIXED, 12, 5, 2000, exactly_one=True)
    assert_recovers_mixed(launch, clean_survey(answers, 5, design="one-recommendation"))


@pytest.mark.parametrize("column", ["received", "adopted", "given"])
def test_a_survey_may_lack_a_column(column):
    launch, answers, _ = simulated(MIXED, 10, 6, 3000)
    assert_recovers_mixed(
        launch, clean_survey(answers.drop(columns=column), 6, respondents="eventual-adopters")
    )


def test_a_survey_may_be_newer_than_the_first_purchases():
    launch, answers, _ = simulated(MIXED, 5, 7, 3000)
    assert_recovers_mixed(launch, clean_survey(answers, 7))


def test_a_survey_of_customers_does_not_mean_that_everyone_has_bought():
    launch, answers, _ = simulated(MIXED, 10, 6, 10_000)
    assert_recovers_mixed(launch, clean_survey(answers[answers["adopted"] == 1], 6))


def test_original_model_recovers_the_curve():
    launch, _, _ = simulated(simulate.mixed(0.02, 0.6, 0.48, 1), 18, 1, 1)
    fit = fit_model("mixed", launch, None, seed=0)
    draws = quantities(fit, launch)
    assert fit.diagnostics.ok
    assert "q" not in draws
    assert_recovers(draws["eventual_adopters"], EVENTUAL, 0.03)
    assert_recovers(draws["contagion"], 0.288, 0.05)
    waiting = EVENTUAL - (launch.adopters.cumsum() - launch.adopters)
    assert np.median(draws["word_of_mouth_share"]) == pytest.approx(
        1 - 0.02 * waiting.sum() / launch.total, abs=0.02
    )


@pytest.mark.parametrize(
    ("variant", "segments"),
    [
        (priors.INDEPENDENT, simulate.asymmetric(0.25, (0.08, 0.1, 0.3, 10), (0.01, 0.3, 0.1, 8))),
        (priors.INNOVATOR_LED, simulate.asymmetric(0.25, (0.1, 0.0, 0.06, 10), (0.005, 0.15, 0.15, 8))),
    ],
)
def test_asymmetric_model_chooses_the_right_variant(variant, segments):
    launch, answers, _ = simulated(segments, 10, 6, 4000)
    fit = fit_with_survey("asymmetric", launch, clean_survey(answers, 6), 0).fit
    assert (fit.variant, fit.diagnostics.problems) == (variant, [])
    assert_recovers(fit.m, EVENTUAL, 0.15)
    assert_recovers(fit.segments.share[:, 0], 0.25, 0.2)
    assert_recovers(fit.segments.p[:, 0], segments.p[0], 0.2)
    assert_recovers(fit.segments.q[:, 1], segments.q[1], 0.25)
    for k in range(2):
        assert_recovers(
            fit.segments.a[:, k] * fit.segments.ties[:, k], segments.a[k] * segments.ties[k], 0.25
        )


def test_heterogeneous_model_recovers_its_segments():
    segments = simulate.heterogeneous((0.01, 0.05), (0.08, 0.35), (0.3, 0.5), 0.12, 12)
    launch, answers, future = simulated(segments, 10, 6, 4000)
    fit = fit_with_survey("heterogeneous", launch, clean_survey(answers, 6), 0).fit
    draws = quantities(fit, launch)
    assert fit.diagnostics.ok
    assert_recovers(draws["eventual_adopters"], EVENTUAL, 0.1)
    assert_recovers(draws["p"], 0.022, 0.1)
    assert_recovers(draws["recommendations_per_adopter"], 1.44, 0.1)
    for k in (0, 3):
        assert_recovers(fit.segments.p[:, k], segments.p[k], 0.25)
        assert_recovers(fit.segments.q[:, k], segments.q[k], 0.25)
    low, high = np.quantile(forecast(fit, launch, 6, 0).adopters, [0.025, 0.975], axis=0)
    assert ((low <= future) & (future <= high)).all()


def test_a_survey_narrows_the_forecast_and_keeps_the_truth_inside():
    launch, answers, future = simulated(MIXED, 5, 5, 600)
    analysis = analyse(launch, clean_survey(answers, 5, respondents="eventual-adopters"), horizon=6)
    rows = analysis.tables["adopters"]
    assert analysis.values["narrowing"]["last_period"] <= 0.65
    assert ((rows["lo_95"] <= future) & (future <= rows["hi_95"])).all()
    assert analysis.warnings == []


def test_overdispersed_answers_count_for_less():
    launch, answers, _ = simulated(MIXED, 6, 6, 2000)
    answers["given"] *= np.random.default_rng(0).choice([0, 1, 2], len(answers))
    assert fit_with_survey("mixed", launch, clean_survey(answers, 6), 0).weight < 0.8


def test_one_outlier_does_not_move_the_fit():
    launch, answers, _ = simulated(MIXED, 5, 5, 600)
    outlier = pd.DataFrame({"received": [19.0], "adopted": 1.0, "given": 500.0})
    fits = [
        fit_model("mixed", launch, clean_survey(table, 5), seed=0)
        for table in (answers, pd.concat([answers, outlier]))
    ]
    clean, contaminated = (estimate(quantities(fit, launch)["recommendations_per_adopter"]) for fit in fits)
    assert contaminated == pytest.approx(clean, rel=0.05)


@pytest.mark.parametrize(
    ("adopters", "market"), [([40, 35, 15, 6, 3, 1], 100), ([0, 1, 0, 0], 1e9), ([0.02], 1)]
)
def test_forecasts_stay_between_zero_and_the_market(adopters, market):
    launch = Launch(np.array(adopters, float), market)
    draws = forecast(fit_model("mixed", launch, None, seed=0), launch, 60, 0).adopters
    assert draws.min() >= 0
    assert draws.sum(axis=1).max() + launch.total <= market * (1 + 1e-9)
