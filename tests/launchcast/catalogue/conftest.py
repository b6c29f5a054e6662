import shutil

import pandas as pd
import pytest

import launchcast
from diffusion.catalogue.simulate import simulate_catalogue
from flows.demo import write_catalogue
from tests.flows.projects import edit_settings, edit_table

SIMULATED = simulate_catalogue(44, seed=1, years=2, buzz=0.6, appeal=0.4, demand=0, comments=40)
NAMES = SIMULATED.launches["generation"].tolist()
AS_OF = SIMULATED.launches["launch"].iloc[-3] - pd.Timedelta(days=2)
HOSTILE = '<img src=x onerror=alert(1)> & "=1+1" %{x}/#?'


@pytest.fixture(scope="session")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("catalogue")
    write_catalogue(folder, SIMULATED, AS_OF)
    edit_settings(folder, "horizon = 12", "horizon = 5")
    planned = pd.DataFrame(
        {
            "name": [HOSTILE],
            "launch": [(SIMULATED.launches["launch"].iloc[-1] + pd.Timedelta(days=1)).date()],
            "category": [HOSTILE],
        }
    )
    edit_table(folder / "launches.csv", lambda table: pd.concat([table, planned]))
    return launchcast.run(folder, as_of=AS_OF)


@pytest.fixture
def project(first_run, tmp_path):
    return shutil.copytree(first_run.report.parent, tmp_path / "project")
