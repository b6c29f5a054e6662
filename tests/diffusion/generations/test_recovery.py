"""Published fits, and parameters planted by an independent statement of the model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

from benchmarks.accuracy_lines import project_history
from diffusion.generations.curves import curves
from diffusion.generations.data.design import Design
from diffusion.generations.fit import fit_model
from diffusion.generations.forecast import forecast
from diffusion.generations.summary.effects import summarise_effects
from diffusion.scoring import r_squared, rmse
from tests.diffusion.generations.lines import history, jiang_jain

# Apple's reported units in millions, calendar 2012Q3 to 2017Q2.
IPHONE = [26.91, 47.79, 37.43, 31.24, 33.80, 51.03, 43.72, 35.20, 39.27, 74.47]
IPHONE += [61.17, 47.53, 48.05, 74.78, 51.19, 40.40, 45.51, 78.29, 50.76, 41.03]


def least_squares_fit(line, observed, m, p, q):
    """Model 1's expected figures and its market sizes at the least squared error."""
    design, count = Design.of(line, "model_1"), len(m)

    def expected(logs):
        parameters = {
            "log_size": logs[None, :count],
            "log_p": logs[None, [count]],
            "log_q": logs[None, count + 1 :],
        }
        by_generation = curves(design, parameters).expected[0]
        return by_generation if np.ndim(observed) == 2 else by_generation.sum(axis=0)

    best = least_squares(
        lambda logs: np.ravel(expected(logs) - observed), np.log([*m, p, *q]), bounds=(-12, 12)
    ).x
    return expected(best), np.exp(best[:count])


def test_model_1_matches_the_least_squares_fit_of_the_papers_iphone_quarters():
    line = history(IPHONE, {f"G{g + 1}": 4 * g for g in range(5)}, start="2012-07-01")
    fitted, m = least_squares_fit(line, IPHONE, [160, 5, 60, 1, 3], 0.07, [1.0] * 5)
    assert rmse(IPHONE, fitted) == pytest.approx(6.86, abs=0.01)
    assert m[0] == pytest.approx(161, abs=1)
    posterior = fit_model(line, "model_1", draws=250)
    assert rmse(IPHONE, posterior.arrays["fitted"].sum(axis=0) * max(IPHONE)) == pytest.approx(6.98, rel=0.15)


def test_model_1_matches_the_least_squares_fit_of_ibm_units_in_use(shared_data):
    line = project_history("ibm-mainframes", shared_data)
    observed = line.sales.pivot(index="generation", columns="period", values="units").to_numpy()
    fitted, _ = least_squares_fit(line, observed, [3000, 13000, 12000, 12000], 0.04, [0.6] * 4)
    assert list(map(r_squared, observed, fitted)) == pytest.approx([0.88, 0.96, 0.97, 0.98], abs=0.011)


def test_the_iphone_8_forecast_beats_the_papers(shared_data):
    line = project_history("iphone", shared_data).until("2017-09-21")
    median = np.median(forecast(fit_model(line, draws=200)).total, axis=0)
    assert rmse([46.68, 77.32, 52.22, 41.30], median) < 12.11


@pytest.fixture(scope="module")
def planted():
    rng, launches, count = np.random.default_rng(0), {"a": 0, "b": 10, "c": 20}, 34
    m, p, q, price_effect, volume_effect = [900.0, 500.0, 700.0], 0.03, [0.35, 0.45, 0.4], -0.8, 0.25
    log_prices, log_volumes = rng.normal(0, [[[0.15]], [[0.4]]], (2, 3, count))
    ages = np.zeros((3, count + 1))
    for g, begin in enumerate(launches.values()):
        for t in range(begin, count):
            push = price_effect * (log_prices[g, t] - log_prices[g, t - 1]) * (t > begin)
            push += volume_effect * (log_volumes[g, t - 1] - log_volumes[g, t - 2]) * (t > begin + 1)
            ages[g, t + 1] = ages[g, t] + np.exp(push)
    sales = np.abs(jiang_jain(m, p, q, ages)[0] + rng.normal(0, 2, (3, count))) * (ages[:, 1:] > 0)
    line = history(dict(zip(launches, sales, strict=True)), launches)
    cells, on_sale = line.sales[["period", "generation"]], ages[:, 1:].ravel() > 0
    line = replace(
        line,
        prices=cells.assign(price=100 * np.exp(log_prices.ravel()))[on_sale],
        signals=cells.assign(signal="volume", value=5000 * np.exp(log_volumes.ravel()))[on_sale],
    )
    truth = {"market": m, "p": [p], "q": q, "effect:price": [price_effect], "effect:volume": [volume_effect]}
    return fit_model(line, "model_6", draws=250), truth


def test_planted_parameters_are_recovered(planted):
    fit, truth = planted
    table = summarise_effects(fit).tables["parameters"]
    assert fit.diagnostics.ok
    for name, values in truth.items():
        rows = table[table.name == name]
        assert rows["median"].tolist() == pytest.approx(values, rel=0.1)
        assert (np.abs(rows["median"] - values) < rows.hi_95 - rows.lo_95).all()


def test_the_default_follows_planted_launch_sizes(line, fit, base):
    sizes = np.median(fit.parameters["log_size"], axis=0)
    assert np.corrcoef(sizes, np.log(line.truth["size"][:-1]))[0, 1] > 0.95
    sales = line.history.sales
    actual = sales[sales.period.isin(pd.Series(base.periods))].units.sum()
    low, high = np.quantile(base.total.sum(axis=1), [0.1, 0.9])
    assert low < actual < high
    assert np.median(base.total.sum(axis=1)) == pytest.approx(actual, rel=0.25)
