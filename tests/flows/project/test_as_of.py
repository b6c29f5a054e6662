"""Each forecast here starts from an empty store, so that equal results cannot come from a cached one."""

import numpy as np
import pandas as pd
import pytest

import launchcast
from tests.flows import projects
from tests.flows.projects import EVE


@pytest.fixture(scope="module")
def on_the_eve(tmp_path_factory):
    return launchcast.forecast(projects.write_project(tmp_path_factory.mktemp("eve")), as_of=EVE)


def test_nothing_after_the_as_of_date_changes_anything(on_the_eve, tmp_path):
    folder = projects.write_project(tmp_path)
    first_unfinished = str(on_the_eve.tables["total"]["period"].iloc[0].date())
    projects.edit_table(
        folder / "sales.csv",
        lambda sales: sales.assign(
            units=sales["units"] * np.where(sales["period"] >= first_unfinished, 9, 1)
        ),
    )
    projects.edit_table(
        folder / "prices.csv",
        lambda prices: prices.assign(price=prices["price"].where(prices["period"] <= str(EVE), 5)),
    )
    later = projects.comments(700, seed=9, first=projects.LAST_LAUNCH).assign(
        text="Gen 3 camera is the worst"
    )
    projects.edit_table(
        folder / "comments.csv",
        lambda old: pd.concat([later, old[old["posted_at"] < str(projects.LAST_LAUNCH.date())][::-1]]),
    )
    assert on_the_eve.values["phase"] == "pre-launch"
    assert launchcast.forecast(folder, as_of=EVE).to_dict() == on_the_eve.to_dict()


def test_another_unit_only_rescales(on_the_eve, tmp_path):
    folder = projects.write_project(tmp_path)
    projects.edit_table(folder / "sales.csv", lambda sales: sales.assign(units=sales["units"] / 1e6))
    in_millions = launchcast.forecast(folder, as_of=EVE)
    for name in ("total", "by_generation"):
        rescaled, original = (
            result.tables[name].select_dtypes(float) for result in (in_millions, on_the_eve)
        )
        np.testing.assert_allclose(rescaled * 1e6, original, rtol=1e-5)


def test_a_fold_is_the_forecast_that_was_possible_then(on_the_eve, first_run):
    rows = first_run.backtest.tables["rows"].query("model == 'default' and generation == 'Gen 3'")
    total = on_the_eve.tables["total"].head(len(rows))
    assert rows["period"].tolist() == total["period"].tolist()
    np.testing.assert_allclose(rows["median"], total["median"], rtol=0.1)  # two samples of one posterior
