import shutil

import arviz
import numpy as np
import pytest

import launchcast
from tests.flows.projects import EVE, LINE, add_settings, cached_files, edit_settings, write_project


@pytest.fixture(scope="module")
def forecast_project(tmp_path_factory):
    folder = write_project(tmp_path_factory.mktemp("bayesian"), text=False)
    return folder, launchcast.forecast(folder, as_of=EVE)


@pytest.fixture
def project(forecast_project, tmp_path):
    return shutil.copytree(forecast_project[0], tmp_path / "project")


def test_the_posterior_is_the_forecasts_fit_under_the_models_names(project, forecast_project):
    before = cached_files(project, "sales")
    model, data = launchcast.pymc_model(project, as_of=EVE), launchcast.posterior(project, as_of=EVE)
    assert cached_files(project, "sales") == before
    assert set(data.posterior) == {variable.name for variable in model.free_RVs + model.deterministics}
    assert {"size", "p", "q", "price_elasticity"} <= set(data.posterior)
    assert (
        data.posterior["generation"].values.tolist() == list(model.coords["generation"]) == ["Gen 1", "Gen 2"]
    )
    fitted = data.posterior["expected_sales"].mean(["chain", "draw"]).sum("generation")
    assert fitted.to_numpy() == pytest.approx(forecast_project[1].tables["history"]["fitted"].to_numpy())
    assert data.observed_data["sales"].sel(observation="Gen 1 2021-01-01") == pytest.approx(
        int(LINE.sales.units.iloc[0])
    )
    assert arviz.rhat(data, var_names="size")["size"].max() < 1.05
    data.to_netcdf(project / "fit.nc")
    assert arviz.from_netcdf(project / "fit.nc").posterior.equals(data.posterior)


def test_priors_reach_the_fit_and_the_forecast_but_not_the_backtest(project, forecast_project):
    usual, folds = forecast_project[1], cached_files(project, "replays")
    edit_settings(project, 'name = "Gen 3"', 'name = "Gen 3"\naliases = ["Third"]')
    add_settings(project, "[priors]\nsize.third = [290_000, 310_000]\nprice_elasticity = [-1.55, -1.45]")
    result = launchcast.forecast(project, as_of=EVE, horizon=5)
    sold = result.tables["horizon_by_generation"].set_index("generation")["median"]
    assert sold["Gen 3"] == pytest.approx(300_000, rel=0.15)
    assert "your own priors for the size of Gen 3, price elasticity" in result.summary()
    elasticity = launchcast.posterior(project, as_of=EVE).posterior["price_elasticity"]
    assert np.median(elasticity) == pytest.approx(-1.5, abs=0.05)
    prior = launchcast.pymc_model(project, as_of=EVE)["price_elasticity"]
    assert prior.owner.op.dist_params(prior.owner)[0].data == pytest.approx(-1.5)
    assert cached_files(project, "replays") == folds
    assert result.backtest.to_dict() == usual.backtest.to_dict()


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ("prize_elasticity = [-2, -1]", "no prior 'prize_elasticity'.*size, p, q, price_elasticity"),
        ("p = 0.03", r"priors.p cannot be 0.03: expected a range .* \[0.01, 0.05\]"),
        ('q = ["a", "b"]', "expected a range"),
        ("q = {mean = 1}", "priors.q: expected a range"),
        ("q = [0.6, 0.2]", "low end comes first"),
        ("p = [0, 0.1]", "both ends must be between"),
        ("price_elasticity = [nan, 1]", "both ends must be between -10 and 10"),
        ("size = [1, 2]", "size needs a generation"),
        ('size."Gen 9" = [1, 2]', "no generation 'Gen 9'"),
        ('size."Gen 3" = [-1, 2]', "both ends must be above 0"),
        ('size = {"Gen 3" = [1e5, 2e5], "gen 3" = [1e5, 3e5]}', "the same generation"),
        ('size."Gen 3" = [90, 120]', "in the unit of your sales"),
    ],
)
def test_a_bad_prior_is_refused_with_its_cause(project, priors, message):
    add_settings(project, f"[priors]\n{priors}")
    with pytest.raises(launchcast.InputError, match=message):
        launchcast.forecast(project, as_of=EVE)


@pytest.mark.parametrize("function", ["pymc_model", "posterior"])
def test_a_baseline_has_no_pymc_model(project, function):
    with pytest.raises(launchcast.InputError, match="not a PyMC model. Choose one of: default"):
        getattr(launchcast, function)(project, model="seasonal_naive")
