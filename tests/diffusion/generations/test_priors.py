import numpy as np
import pytest

from diffusion.errors import ModelInputError
from diffusion.generations.data.design import Design
from diffusion.generations.fit import fit_model
from diffusion.generations.forecast import forecast
from diffusion.generations.priors import UserPriors, model_priors
from diffusion.generations.summary.forecast import summarise_forecast
from diffusion.scenario import Scenario
from tests.diffusion.generations.lines import history, what_if


@pytest.mark.parametrize("model", ["default", "model_2", "model_5"])
def test_a_users_range_is_the_priors_80_percent_interval(line, model):
    design = Design.of(line.history, model)
    user = UserPriors({"Gen 3": (2e5, 5e5)}, p=(0.01, 0.1), q=(0.2, 0.5), price_elasticity=(-2.0, -0.5))
    priors = model_priors(design, user)

    def interval(block, index):
        _, draws = priors[block].draw_given(np.zeros((20_000, 0)), np.random.default_rng(0))
        return np.quantile(draws[:, index], [0.1, 0.9])

    assert np.exp(interval("log_size", 2)) * design.timeline.scale == pytest.approx([2e5, 5e5], rel=0.03)
    assert np.exp(interval("log_p", 0)) == pytest.approx(user.p, rel=0.04)
    assert np.exp(interval("log_q", 7)) == pytest.approx(user.q, rel=0.03)
    assert interval("effect:price", 0) == pytest.approx(user.price_elasticity, abs=0.03)


@pytest.mark.parametrize("factor", [0.4, 2.5])
def test_a_coming_generation_sells_about_the_size_that_the_user_gives(plain_fit, factor):
    usual = np.median(forecast(plain_fit).by_generation["Gen 4"].sum(axis=1))
    user = UserPriors({"Gen 4": (0.95 * factor * usual, 1.05 * factor * usual)})
    predictive = forecast(fit_model(plain_fit.history, user_priors=user, draws=200))
    assert np.median(predictive.by_generation["Gen 4"].sum(axis=1)) == pytest.approx(factor * usual, rel=0.15)
    assert "your own priors for the size of Gen 4." in " ".join(summarise_forecast(predictive).sentences)


def test_a_users_elasticity_drives_a_what_if_that_the_history_cannot(plain_fit):
    fit = fit_model(plain_fit.history, user_priors=UserPriors(price_elasticity=(-2.1, -1.9)), draws=200)
    usual, own = (what_if(forecast(each), Scenario(price_change=-0.1)) for each in (plain_fit, fit))
    assert np.median(fit.parameters["effect:price"]) == pytest.approx(-2, abs=0.02)
    assert own.values["difference"]["mean"] > 3 * usual.values["difference"]["mean"] > 0
    assert "your own prior" in own.warnings[0] and "built-in" in usual.warnings[0]


def test_generations_launched_together_need_a_size_each_and_add_up():
    design = Design.of(history([3.0, 8, 12, 9, 7, 13], {"a": 0, "b": 4, "c": 4}), "default")
    with pytest.raises(ModelInputError, match="b and c launch on the same day"):
        model_priors(design, UserPriors({"b": (10, 20)}))
    prior = model_priors(design, UserPriors({"b": (10, 20), "c": (6, 44)}))["log_size"]
    assert np.exp(prior.mean[1]) * 13 == pytest.approx(np.sqrt(16 * 64))
