"""Made-up files in the shapes of real exports. Each folder's expected.json has the commands and answers."""

import json
import shlex
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from benchmarks import DATA
from launchcast import InputError
from launchcast.cli import app

# The shared cases are left out where the public data sets are absent.
FOLDERS = [Path(__file__).with_name("layouts"), DATA / "exports"]
CASES = [
    pytest.param(folder, case["command"], case["right"], id=case["command"].split()[2])
    for folder in FOLDERS
    if folder.is_dir()
    for case in json.loads((folder / "expected.json").read_text(encoding="utf-8"))
]


def outcome(command):
    """What the command found, under the names that expected.json uses."""
    finished = CliRunner().invoke(app, [*shlex.split(command)[1:], "--json"])
    if isinstance(finished.exception, InputError):
        return {"exit": 2, "message": str(finished.exception)}
    assert finished.exit_code == 0, finished.exception
    document = json.loads(finished.stdout)
    found = {"message": " ".join(document["warnings"])}
    if "sentiment" in document:
        tones = pd.DataFrame(document["sentiment"])
        return found | {f"sentiment_{tone}": tones[tone].mean() for tone in ("positive", "negative")}
    rows = pd.DataFrame(document["rows"])
    found |= {"rows": len(rows), "period": document["period"]}
    if "units" in rows:
        found |= {"total": rows["units"].sum(), "values": rows.groupby("period")["units"].sum().to_dict()}
        found |= {"first_period": rows["period"].min(), "last_period": rows["period"].max()}
        return found | {"generations": sorted(set(rows.get("generation", [])))}
    times = pd.to_datetime(rows["posted_at"], format="ISO8601")
    return found | {
        "texts": rows["text"].tolist(),
        "first_posted_at": str(times.min()),
        "last_posted_at": str(times.max()),
    }


def holds(found, key, right):
    if key == "either":
        # Where reading and asking are both allowed, we read whatever can be told.
        return all(holds(found, *item) for item in right["exit" in found].items())
    checks = {
        "error_or_warning_contains": lambda: all(text in found["message"] for text in right),
        "message_lacks": lambda: not any(text in found["message"] for text in right),
        "no_text_contains": lambda: not any(right in text for text in found["texts"]),
        "first_period_between": lambda: right[0] <= found["first_period"] <= right[1],
        "values": lambda: right.items() <= found["values"].items(),
        "cpu_seconds_after_import_under": lambda: True,  # timed by benchmarks/files.py
    }
    return checks.get(key, lambda: found.get(key) == right)()


@pytest.mark.parametrize(("folder", "command", "right"), CASES)
def test_an_export_gives_its_right_answer(folder, command, right, monkeypatch):
    monkeypatch.chdir(folder)
    found = outcome(command)
    assert all(holds(found, *item) for item in right.items()), found
