from dataclasses import replace

import numpy as np
import pytest

from diffusion.generations.fit import fit_model, update_fit
from diffusion.generations.forecast import forecast


def with_noisy_signals(history, sd):
    rng = np.random.default_rng(0)
    tables = {name: getattr(history, name) for name in ("signals", "prelaunch")}
    return replace(
        history,
        **{
            name: rows.assign(value=rows.value * rng.lognormal(0, sd, len(rows)))
            for name, rows in tables.items()
        },
    )


def test_an_updated_fit_forecasts_as_a_new_one_does(fit):
    history = with_noisy_signals(fit.history, 0.005)
    updated, sampled = update_fit(fit, history), fit_model(history, draws=200, seed=1)
    assert not np.array_equal(updated.arrays["draws"], fit.arrays["draws"])
    ours, theirs = (
        np.quantile(forecast(each).total.sum(axis=1), [0.1, 0.5, 0.9]) for each in (updated, sampled)
    )
    assert ours == pytest.approx(theirs, rel=0.03)


def test_a_fit_is_not_updated_to_very_different_signals_or_to_other_parameters(fit):
    assert update_fit(fit, with_noisy_signals(fit.history, 0.3)) is None
    assert update_fit(fit, fit.history.without_comments()) is None
