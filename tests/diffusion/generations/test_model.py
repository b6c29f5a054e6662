"""The PyMC model is the specification. The numba kernel and the numpy curves are held to it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from pytensor.compile.mode import Mode

from diffusion.generations.data.design import Design
from diffusion.generations.fit import Fit, starting_points
from diffusion.generations.kernels import density, from_pace, to_pace
from diffusion.generations.model import generations_model
from diffusion.generations.posterior import inference_data
from diffusion.generations.priors import UserPriors, model_priors, split
from diffusion.generations.simulate import simulate_line
from diffusion.generations.variants import DIFFUSION_MODELS
from tests.diffusion.generations.lines import history

NAN = float("nan")


def simulated(**settings):
    """With one topic and one tone, since each signal's prior takes time to differentiate."""
    line = simulate_line(generations=3, comments="volume", **settings).history
    names = ["volume", "topic:emotion", "positive"]
    tables = {name: getattr(line, name) for name in ("signals", "prelaunch")}
    return replace(line, **{name: table[table.signal.isin(names)] for name, table in tables.items()})


LINES = {
    "by generation": simulated(price_effect=-1),
    "signals": simulate_line(generations=3, signal="noise").history,
    "in use": simulated(measure="in_use", by_generation=False),
    "gaps": history(
        {
            "a": [3, NAN, 12, 9, 1, 0, 0, NAN, 0],
            "b": [NAN] * 4 + [8, 13, NAN, NAN, 6],
            None: [NAN] * 7 + [11],
        },
        {"a": 0, "b": "2021-02-10"},
    ),
    "one generation": history([2.0, 5, 9], {"a": 0}, "year"),
    "limited": history([3.0, 8, 12, 9, 5, 5, 9, 6], {"a": 0, "b": 4}, limited=[("2021-01-10", "2021-05-01")]),
}
SHAPES = {
    "spike": history(
        [90.0, 30, 8, 1] + [0] * 6 + [70, 35, 5] + [0] * 5 + [80], {"a": 0, "b": 10, "c": 18}, "month"
    ),
    "steady": history(
        [9.0, 10, 8, 9, 8, 11, 12, 10],
        {"a": 0, "b": "2024-08-01"},
        "year",
        prices=pd.DataFrame({"period": ["2020-01-01", "2022-01-01"], "generation": "a", "price": [5, 4]}),
    ),
    "rush": history([9.0, 5, 4, 4, 12, 7, 6, 6], {"a": 0, "b": 4}, measure="in_use"),
}
LINES |= SHAPES
OWN = UserPriors({"Gen 2": (5e4, 2e5)}, p=(0.01, 0.2), q=(0.3, 0.9), price_elasticity=(-2, -1))
CASES = [
    *((model, "by generation", UserPriors()) for model in DIFFUSION_MODELS),
    *(
        (model, line, UserPriors())
        for model in ("default", "model_6")
        for line in list(LINES)[1 : -len(SHAPES)]
    ),
    *(("default", line, UserPriors()) for line in SHAPES),
    ("default", "by generation", OWN),
    ("model_5", "by generation", OWN),
]


pytestmark = pytest.mark.usefixtures("no_compiler")


def value_names(design, priors):
    """The PyMC model's unconstrained variable for each block of the kernel's vector."""
    names = {block: block for block in priors} | {term.block: term.variable for term in design.rate_terms}
    names |= {f"log_{name}": f"{name}_log__" for name in ("burst", "sigma", "tau")}
    names |= {f"logit_{name}": f"{name}_logodds__" for name in ("slowdown", "upgrade", "recurring", "alpha")}
    return [names[block] for block in priors]


@pytest.mark.parametrize(
    ("variant", "line", "user"),
    CASES,
    ids=[f"{m}, {line}{', own priors' * (u is OWN)}" for m, line, u in CASES],
)
def test_the_kernel_has_the_models_log_density_and_gradient(variant, line, user):
    design = Design.of(LINES[line], variant)
    priors = model_priors(design, user)
    model, kernel = generations_model(design, priors), density(design, priors)
    by_name = {value.name: value for value in model.value_vars}
    values = [by_name.pop(name) for name in value_names(design, priors)]
    assert not by_name and len(model.potentials) == (line == "limited")
    logp = model.logp()
    evaluate = pytensor.function(
        values, [logp, *pytensor.grad(logp, values)], mode=Mode("py", optimizer=None)
    )

    # The kernel works in shares of the peak, and the model in the history's own unit.
    log_peak = np.log(design.timeline.scale)
    assert line not in SHAPES or design.shape.kind == line
    start = starting_points(design, priors)[0]
    for theta in np.random.default_rng(0).normal(start, 0.4, (3, len(start))):
        blocks = split(priors, theta[None])
        blocks["log_size"] = blocks["log_size"] + log_peak
        point = [
            block[0] if value.ndim else block.item()
            for block, value in zip(blocks.values(), values, strict=True)
        ]
        expected, *gradients = evaluate(*point)
        log_density, gradient = kernel(theta)
        assert log_density - len(design.observations) * log_peak == pytest.approx(expected, rel=1e-9)
        assert gradient == pytest.approx(np.hstack(gradients), rel=1e-6, abs=1e-7)


def test_the_samplers_coordinates_have_the_same_density_and_their_own_gradient():
    design = Design.of(LINES["by generation"], "default")
    priors = model_priors(design)
    plain, sheared = density(design, priors), density(design, priors, by_pace=True)
    theta = np.random.default_rng(0).normal(starting_points(design, priors), 0.3)
    points = to_pace(theta, sheared.data)
    assert not np.allclose(points, theta) and from_pace(points, sheared.data) == pytest.approx(theta)
    for point, original in zip(points, theta, strict=True):
        value, gradient = sheared(point)
        steps = 1e-6 * np.eye(len(point))
        assert value == pytest.approx(plain(original)[0])
        differences = [(sheared(point + step)[0] - sheared(point - step)[0]) / 2e-6 for step in steps]
        assert gradient == pytest.approx(differences, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize(
    ("variant", "line"),
    [*(("default", line) for line in ("by generation", "gaps", "spike", "steady")), ("model_3", "in use")],
)
def test_a_posterior_has_the_models_names_dimensions_and_values(variant, line):
    unfitted = Fit(variant, LINES[line])
    start = starting_points(unfitted.design, unfitted.priors)[0]
    fit = replace(unfitted, arrays={"draws": np.random.default_rng(0).normal(start, 0.3, (16, len(start)))})
    model, data = generations_model(fit.design, fit.priors), inference_data(fit)

    variables = model.free_RVs + model.deterministics
    assert {name: array.dims[2:] for name, array in data.posterior.items()} == {
        variable.name: tuple(model.named_vars_to_dims.get(variable.name, ())) for variable in variables
    }
    recomputed = pm.compute_deterministics(data.posterior, model=model, progressbar=False)
    for name, array in recomputed.items():
        assert data.posterior[name].to_numpy() == pytest.approx(array.to_numpy(), rel=1e-7, abs=1e-6), name
    pointwise = pm.compute_log_likelihood(data, model=model, extend_inferencedata=False, progressbar=False)
    assert data.log_likelihood["sales"].to_numpy() == pytest.approx(pointwise["sales"].to_numpy())
