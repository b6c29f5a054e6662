"""The default forecast: the branching model blended with simple curves."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import launchcast
from diffusion.viral.curves import continued_bass, recent_pace
from diffusion.viral.ensemble import Ensemble
from diffusion.viral.moments import Rates
from diffusion.viral.planning import Scenario
from tests.diffusion.viral.campaigns import as_known, known_parameters

HISTORY = np.cumsum([5.0, 12, 30, 55, 70, 64, 50, 44, 30, 25])
QUICK = {"horizon": 20, "draws": 500}
DAY_24 = "2025-01-29"


def scenario(invitations, seeding=None):
    parameters = known_parameters(Rates(invitations, 6.0, 0.12, 0.26, 0.25, 0.6), [0, 300, HISTORY[-1]], 400)
    return Scenario(parameters, len(HISTORY), 15, seeding or {})


def rationed_log():
    """Everyone hands out three coupons, but the clinic sees eight people a day however many hold one."""
    rng, start = np.random.default_rng(0), pd.Timestamp("2025-01-06 09:00")
    rows = [[f"p{number}", None, "seed", start, pd.NaT] for number in range(20)]
    for day in range(44):
        waiting = [row for row in rows if row[4] is pd.NaT]
        for hour, index in enumerate(rng.choice(len(waiting), 8, replace=False)):
            row = waiting[index]
            row[4] = start + pd.Timedelta(days=day, hours=hour + 1)
            rows += [[f"p{len(rows) + number}", row[0], "viral", row[4], pd.NaT] for number in range(3)]
    return pd.DataFrame(rows, columns=["recipient", "sender", "source", "invited_at", "joined_at"])


@pytest.fixture(scope="module")
def blended():
    return launchcast.viral(rationed_log(), until=DAY_24, costs={"seed": 1.0}, budget=0.5, **QUICK)


@pytest.mark.parametrize(("weights", "curve"), [([0, 1, 0], continued_bass), ([0, 0, 1], recent_pace)])
@pytest.mark.parametrize("invitations", [1.0, 5.0])
def test_all_the_weight_on_a_curve_makes_it_the_median(weights, curve, invitations):
    paths = Ensemble(np.array([weights], float), HISTORY, 0).forecast(scenario(invitations), 400)
    assert np.median(paths.reach, axis=0) == pytest.approx(curve(HISTORY, 15), rel=0.02)


@settings(max_examples=15)
@given(st.floats(0.5, 6), st.integers(0, 1000))
def test_any_blend_is_of_whole_people_and_never_falls(invitations, seed):
    weights = np.random.default_rng(seed).dirichlet(np.ones(3), 5)
    paths = Ensemble(weights, HISTORY, seed).forecast(scenario(invitations), 100)
    assert (paths.daily >= 0).all()
    assert (paths.daily % 1 == 0).all()
    assert (paths.reach[:, -1] >= HISTORY[-1] + paths.daily.sum(axis=1)).all()


def test_a_plan_adds_what_the_branching_model_says():
    ensemble = Ensemble(np.array([[0.2, 0.4, 0.4]]), HISTORY, 0)
    plan = scenario(2.0, {"seed": np.append(5000.0, np.zeros(14))})
    with_plan, without = (ensemble.forecast(case, 400).reach[:, -1].mean() for case in (plan, scenario(2.0)))
    assert with_plan - without == pytest.approx(plan.planned_gain().mean(), rel=0.03)


def test_the_weights_follow_what_did_best_earlier(blended):
    weights = blended.to_dict()["weights"]
    assert sum(weights.values()) == pytest.approx(1)
    assert weights["pace"] > weights["bass"]
    assert weights["branching"] < 0.9
    assert "the recent pace" in blended.summary()
    assert blended.tables["reach"]["median"].iloc[-1] == pytest.approx(8 * 44, rel=0.15)


def test_the_weights_use_nothing_after_the_last_day(blended):
    exported = launchcast.viral(as_known(rationed_log(), DAY_24), **QUICK)
    pd.testing.assert_frame_equal(exported.tables["reach"], blended.tables["reach"])


def test_buying_or_planning_nothing_changes_nothing(blended):
    last = blended.tables["reach"].iloc[-1]
    assert blended.to_dict()["budget"]["reach"] == pytest.approx(dict(last[["median", "lo_95", "hi_95"]]))
    plan = pd.DataFrame({"date": ["2025-02-01"], "source": ["seed"], "count": [0]})
    planned = launchcast.viral(rationed_log(), until=DAY_24, plan=plan, **QUICK)
    pd.testing.assert_frame_equal(planned.tables["reach"], blended.tables["reach"])


def test_the_backtest_scores_the_forecast_that_users_got(blended):
    rows = launchcast.viral(rationed_log(), cutoffs=[DAY_24], **QUICK).tables["backtest"]
    replayed = rows[rows["model"] == "default"]["median"].to_numpy()
    assert replayed == pytest.approx(blended.tables["reach"]["median"].to_numpy(), rel=0.04)


def assert_default_is_best(scores):
    errors = scores.groupby("model")["mape"].mean()
    assert errors["default"] <= errors.drop("default").min()
    assert scores[scores["model"] == "default"]["coverage_95"].mean() >= 0.88


def test_the_default_is_best_on_the_coupon_study(shared_data):
    result = launchcast.viral(
        shared_data / "campaigns/coupon_referrals_curitiba.csv", backtest=True, draws=100
    )
    assert_default_is_best(result.tables["backtest_scores"])


@pytest.mark.system
def test_the_default_is_best_on_the_real_trees(shared_data):
    file, options = (
        shared_data / "campaigns/weibo_cascades.csv",
        {"cutoffs": [1, 2], "horizon": 30, "draws": 100},
    )
    results = [launchcast.viral(file, cascade=cascade, **options) for cascade in range(1, 11)]
    assert_default_is_best(pd.concat(result.tables["backtest_scores"] for result in results))
