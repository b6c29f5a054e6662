"""Records a backup of a catalogue that has signals, authors, and one author who was forgotten."""

import json
from pathlib import Path

import pandas as pd

import launchcast
from diffusion.catalogue.simulate import simulate_catalogue
from flows.demo import write_catalogue
from tests.flows.projects import edit_table


def record_catalogue(folder):
    simulated = simulate_catalogue(16, seed=0, years=1, comments=20)
    write_catalogue(folder, simulated, simulated.launches["launch"].iloc[-2] - pd.Timedelta(days=2))
    edit_table(
        folder / "comments.csv", lambda table: table.assign(author=[f"user{n % 10}" for n in table.index])
    )
    launchcast.run(folder)
    launchcast.forget(folder, author="user0")
    result = launchcast.run(folder)
    published = result.to_dict() | {"report": None, "comments_kept": result.topics.values["comments"]}
    (folder / "published.json").write_text(json.dumps(published))
    result.report.unlink()
    launchcast.backup(folder, Path(__file__).with_name(f"{launchcast.__version__}-catalogue.zip"))
