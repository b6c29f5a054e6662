"""`launchcast.Project`: DataFrames in the place of a folder."""

import gc
from pathlib import Path

import pandas as pd
import pytest

import launchcast
from tests.flows.projects import LINE

LAUNCHES = LINE.launches.rename(columns={"generation": "name"})


def test_tables_give_what_their_files_give(project, tmp_path, monkeypatch):
    expected = (
        launchcast.forecast(project, model="model_7").to_dict(),
        launchcast.backtest(project, model="var"),
    )
    monkeypatch.setenv("LAUNCHCAST_DATABASE_URL", "not for tables")
    tables = {name: pd.read_csv(project / f"{name}.csv") for name in ("sales", "prices", "comments")}
    held = launchcast.Project(launches=LAUNCHES, **tables)
    assert launchcast.forecast(held, model="model_7").to_dict() == expected[0]
    pd.testing.assert_frame_equal(
        launchcast.backtest(held, model="var").tables["rows"], expected[1].tables["rows"]
    )


def test_it_says_what_it_assumed_and_leaves_nothing_behind():
    held = launchcast.Project(
        LINE.sales.pivot(index="period", columns="generation", values="units"), unit="cars"
    )
    assert "Assumed that each product launched" in repr(held)
    assert launchcast.forecast(held, model="last_launch").values["unit"] == "cars"
    for function, arguments in ((launchcast.serve, ()), (launchcast.schedule, ("0 6 * * *",))):
        with pytest.raises(launchcast.InputError, match="needs a project's folder"):
            function(held, *arguments)
    folder = Path(held)
    del held
    gc.collect()
    assert not folder.parent.exists()


def test_a_total_needs_its_launches():
    total = LINE.sales.groupby("period", as_index=False)["units"].sum()
    with pytest.raises(launchcast.InputError, match="launches="):
        launchcast.Project(sales=total)
    assert (
        launchcast.forecast(launchcast.Project(total, LAUNCHES), model="var").values["generation"] == "Gen 3"
    )
