from dataclasses import replace

import pytest

from diffusion.catalogue.data import DAY, Origin
from diffusion.catalogue.fitter import Fitter
from diffusion.catalogue.forecast import forecasts
from diffusion.catalogue.simulate import simulate_catalogue


@pytest.fixture(scope="session")
def simulated():
    """The signal carries most of what attributes do not."""
    return simulate_catalogue(90, seed=4, buzz=0, appeal=0, demand=0.6, displacement=-0.9)


@pytest.fixture(scope="session")
def forecast_of(simulated):
    """Launch `row` from `days` before it, with any tables replaced. A long horizon spares most folds."""

    def make(row=20, days=1, model="default", horizon=40, user_sizes=None, **tables):
        changed, name = replace(simulated, **tables), simulated.launches["generation"][row]
        catalogue = changed.catalogue(simulated.launches["launch"][row] - days * DAY)
        origins = [Origin(catalogue.names.index(name), catalogue.as_of)]
        return next(
            forecasts(Fitter(catalogue, horizon), model, origins, explain=True, user_sizes=user_sizes)
        )

    return make
