import pandas as pd
import pytest

from diffusion.generations.fit import fit_model
from diffusion.generations.forecast import forecast
from diffusion.generations.simulate import simulate_line


@pytest.fixture(scope="session")
def line():
    """Pre-launch volume sets each launch's size, and prices matter."""
    return simulate_line(seed=3, generations=8, comments="volume", price_effect=-1.0, innovation=0.04)


@pytest.fixture(scope="session")
def eve(line):
    return line.truth.launch.iloc[-1] - pd.Timedelta(days=1)


@pytest.fixture(scope="session")
def fit(line, eve):
    return fit_model(line.history.until(eve), draws=200)


@pytest.fixture(scope="session")
def base(fit):
    return forecast(fit)


@pytest.fixture(scope="session")
def plain():
    """A short line of totals, with no prices and no comments."""
    return simulate_line(seed=1, generations=4, by_generation=False).history


@pytest.fixture(scope="session")
def plain_fit(plain):
    return fit_model(plain.until(plain.launches.launch.iloc[-1] - pd.Timedelta(days=1)), draws=200)
