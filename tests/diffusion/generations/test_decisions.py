from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from diffusion.decisions import summarise_build, summarise_target
from diffusion.errors import ModelInputError
from diffusion.generations.fit import fit_model
from diffusion.generations.forecast import forecast
from diffusion.generations.scenarios import assumed_log_prices, under
from diffusion.generations.summary.decisions import outlook
from diffusion.scenario import Scenario
from tests.diffusion.generations.lines import what_if


@pytest.fixture(scope="module")
def normal(base):
    """Demand over the horizon is normal, with mean 1,000 and standard deviation 100."""
    demand = norm(1000, 100).ppf((np.arange(2000) + 0.5) / 2000)
    return replace(base, total=np.repeat(demand[:, None] / 4, 4, axis=1))


def test_the_chance_of_a_target_matches_the_normal(normal):
    analysis = summarise_target(outlook(normal), 1100)
    assert analysis.values["chance"] == pytest.approx(norm.sf(1), abs=0.001)
    assert "16%" in analysis.sentences[0]


def test_units_to_build_match_the_newsvendors_formula(normal):
    analysis = summarise_build(outlook(normal), over_cost=1, under_cost=3)
    assert analysis.values["units"] == pytest.approx(1000 + 100 * norm.ppf(0.75), abs=0.2)
    assert analysis.values["expected_cost"] == pytest.approx(4 * 100 * norm.pdf(norm.ppf(0.75)), rel=0.005)
    assert analysis.values["expected_cost"] <= analysis.tables["options"].expected_cost.min() + 1e-9


def test_bad_decisions_are_refused(base):
    for ask in (
        lambda: summarise_build(outlook(base), 0, 1),
        lambda: summarise_target(outlook(base), float("nan")),
        lambda: outlook(base, "no such"),
        lambda: what_if(forecast(fit_model(base.fit.history, "last_launch")), Scenario(buzz=2)),
    ):
        with pytest.raises(ModelInputError):
            ask()


def test_a_scenario_that_changes_nothing_changes_no_draw(base):
    same = Scenario(price_change=0, buzz=1, launch=base.launch)
    assert under(base, same).total == pytest.approx(base.total)
    assert "does not change" in what_if(base, same).sentences[0]


def test_a_price_cut_sells_more_where_prices_have_moved(base):
    analysis = what_if(base, Scenario(price_change=-0.1))
    change = analysis.values["generation_difference"]
    assert 0 < change["lo_80"] < change["hi_80"] < 0.2 * change["base"]
    assert analysis.values["identified"] and not analysis.warnings


def test_prices_and_a_price_change_say_the_same(base):
    design = base.fit.design.through(base.fit.timeline.now + 4)
    assumed = np.exp(assumed_log_prices(design, 7)[-4:])
    assert assumed[0] == pytest.approx(500)
    assert under(base, Scenario(prices=0.8 * assumed)).total == pytest.approx(
        under(base, Scenario(price_change=-0.2)).total
    )


def test_twice_the_buzz_sells_about_what_was_planted(base):
    change = what_if(base, Scenario(buzz=2)).values["generation_difference"]
    assert change["scenario"] / change["base"] == pytest.approx(2 ** (0.3 / 0.45), rel=0.15)


def test_a_delayed_generation_sells_nothing_before_its_launch(base):
    late = under(base, Scenario(launch=base.periods[2]))
    assert not late.by_generation["Gen 8"][:, :2].any() and late.by_generation["Gen 8"][:, 2].all()
    assert late.by_generation["Gen 7"].sum() > base.by_generation["Gen 7"].sum()
    assert not under(base, Scenario(launch="2040-01-01")).by_generation["Gen 8"].any()


@pytest.mark.parametrize("change", [{"price_change": -0.1}, {"buzz": 2}, {"launch": "2018-08-01"}])
def test_an_effect_the_history_cannot_show_is_flagged(plain_fit, change):
    analysis = what_if(forecast(plain_fit), Scenario(**change))
    assert not analysis.values["identified"]
    assert "cannot identify" in analysis.warnings[0]


@pytest.mark.parametrize(
    "change",
    [{}, {"buzz": 0}, {"buzz": [1, 2]}, {"prices": [-1]}, {"price_change": -10}, {"launch": "soon"},
     {"prices": 5}, {"prices": 1, "price_change": 0}, {"launch": pd.Timestamp("2001-01-01")}],
)  # fmt: skip
def test_a_bad_scenario_is_refused(base, change):
    with pytest.raises(ModelInputError):
        under(base, Scenario(**change))
