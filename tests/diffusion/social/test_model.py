"""The kernel against its specification, the PyMC model."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.compile.mode import Mode

from diffusion.inference.nuts import Density
from diffusion.social import priors
from diffusion.social.data import QUESTIONS, Launch, clean_survey
from diffusion.social.kernels.density import log_posterior
from diffusion.social.kernels.workspace import kernel_data
from diffusion.social.model import survey_model

LAUNCH = Launch(np.array([50, np.nan, 95]), 3000)
IN_THOUSANDS = Launch(np.array([0.051, 0.07, 0.095]), 3.0)
ANSWERS = pd.DataFrame(
    [[0, 0, None], [0, 0, None], [1, 1, 3], [1, 0, 0], [3, None, None], [None, 1, 0], [1, 1, None]],
    columns=QUESTIONS,
)
# A launch, its survey, and whether the model is the original.
CASES = {
    "original": (IN_THOUSANDS, None, True),
    "extended, weighted": (LAUNCH, clean_survey(ANSWERS, 3).weighted(0.6), False),
    "original with adoption answers": (LAUNCH, clean_survey(ANSWERS, 4).adoption_only(), True),
    "extended with no survey": (LAUNCH, None, False),
    "exactly one": (LAUNCH, clean_survey(ANSWERS, 3, design="one-recommendation"), False),
    "exactly one, at launch": (LAUNCH, clean_survey(ANSWERS, 1, design="one-recommendation"), False),
    "quota": (LAUNCH, clean_survey(ANSWERS, 2, respondents="quota"), False),
    "mixture": (LAUNCH, clean_survey(ANSWERS, 2, respondents="mixture"), False),
}


pytestmark = pytest.mark.usefixtures("no_compiler")


@pytest.mark.parametrize(
    ("variant", "case"),
    [
        *((variant, "original") for variant in priors.SEGMENT_NAMES),
        (priors.MIXED, "extended, weighted"),
        (priors.INDEPENDENT, "quota"),
        (priors.INNOVATOR_LED, "extended, weighted"),
        (priors.HETEROGENEOUS, "mixture"),
        # The variant with two sources for one segment, and none for the other.
        (priors.INNOVATOR_LED, "exactly one"),
        (priors.INNOVATOR_LED, "original with adoption answers"),
        (priors.MIXED, "extended with no survey"),
        (priors.MIXED, "exactly one, at launch"),
    ],
)
def test_kernel_has_the_models_log_density_and_gradient(variant, case):
    launch, survey, original = CASES[case]
    model = survey_model(variant, launch, survey, original=original)
    prior = priors.priors(variant, launch, original=original)
    assert {variable.name for variable in model.free_RVs} == set(prior)
    values, logp = [model.rvs_to_values[model[name]] for name in prior], model.logp()
    outputs = [logp, pt.stack(pytensor.grad(logp, values))]
    specification = pytensor.function(values, outputs, mode=Mode(linker="py", optimizer=None))

    kernel = Density(log_posterior, kernel_data(variant, launch, survey, original=original))
    mu, sigma = np.transpose(list(prior.values()))
    constant = np.log(sigma * np.sqrt(2 * np.pi)).sum()
    for theta in np.random.default_rng(variant).normal(size=(4, len(prior))):
        (expected, expected_gradient), (value, gradient) = specification(*(mu + sigma * theta)), kernel(theta)
        assert np.isfinite([value, *gradient]).all()
        assert value == pytest.approx(expected + constant, rel=1e-9)
        np.testing.assert_allclose(gradient, expected_gradient * sigma, rtol=1e-6, atol=1e-6)


def test_fitting_imports_no_heavy_library():
    code = "import sys, diffusion.social.analysis; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pymc", "pytensor", "arviz", "scipy.stats"} & set(modules)
