from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from diffusion.generations.curves import curves, with_cohort_changed
from diffusion.generations.data.design import Design
from diffusion.generations.data.shape import Shape
from diffusion.generations.fit import starting_points
from diffusion.generations.priors import model_priors, split
from diffusion.generations.simulate import simulate_line
from tests.diffusion.generations.lines import history, jiang_jain

HISTORY = simulate_line(generations=3, comments="volume", price_effect=-1).history
DESIGN = Design.of(HISTORY, "default")
PRIORS = model_priors(DESIGN)


@pytest.mark.parametrize("measure", ["sales", "in_use"])
def test_curves_match_the_equations_written_as_loops(measure):
    line = history([1.0] * 12, {"a": 0, "b": "2021-02-15", "c": 8}, measure=measure)
    m, p, q = [5.0, 2.0, 3.0], 0.05, [0.6, 0.9, 0.7]
    ages = np.arange(13) - np.array([[0], [4 + 45 / 90], [8]])
    paths = curves(
        Design.of(line, "model_1"), {"log_size": np.log([m]), "log_p": np.log([[p]]), "log_q": np.log([q])}
    )
    assert paths.expected[0] == pytest.approx(jiang_jain(m, p, q, ages)[measure == "in_use"])
    if measure == "in_use":
        assert paths.expected[0].sum(axis=0) == pytest.approx(m @ paths.share[0, :, 1:])


@given(st.integers(0, 10**6))
def test_buyers_are_never_negative_and_add_up_to_sales(seed):
    theta = np.random.default_rng(seed).normal(starting_points(DESIGN, PRIORS)[:1])
    paths = curves(DESIGN, split(PRIORS, theta))
    buyers = paths.buyers()
    assert min(part.min() for part in buyers.values()) >= 0
    assert sum(buyers.values()) == pytest.approx(paths.expected, abs=1e-9)
    assert (np.diff(paths.ages) >= 0).all()


@pytest.mark.parametrize(("model", "kind"), [("default", "wave"), ("default", "steady"), ("model_5", "wave")])
@pytest.mark.parametrize("cohort", range(3))
def test_one_cohorts_counterfactual_is_that_of_the_whole_line_computed_again(model, kind, cohort):
    design = replace(Design.of(HISTORY, model), shape=Shape(kind, 4))
    priors, own = model_priors(design), np.arange(3) == cohort
    actual = split(priors, np.random.default_rng(0).normal(starting_points(design, priors), 0.3))
    changed = actual | {"log_size": actual["log_size"] + own, "effect:price": actual["effect:price"] * ~own}
    whole = curves(design, changed).buyers()
    for name, values in with_cohort_changed(design, curves(design, actual), changed, cohort).buyers().items():
        assert values[:, -1] == pytest.approx(whole[name][:, cohort])
