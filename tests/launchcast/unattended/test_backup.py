import json
import shutil
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

import launchcast
from tests.flows import projects

READS = ("forecasts/latest", "topics", "comments?search=battery", "comments?limit=50")


def answers(pages):
    replies = [pages.get(f"/api/v1/{path}") for path in READS]
    return [reply.raise_for_status().json() for reply in replies]


@pytest.fixture
def backup(project, tmp_path):
    launchcast.backup(project, tmp_path / "backup.zip")
    return tmp_path / "backup.zip"


@pytest.mark.parametrize("store", ["sqlite", "postgresql"])
def test_a_backup_taken_under_load_restores_to_the_same_answers(
    project, store, request, pages_of, monkeypatch
):
    if store == "postgresql":
        url, schema = request.getfixturevalue("postgres")
        projects.add_settings(project, f'[store]\nurl = "{url}"\nschema = "{schema}"')
        launchcast.run(project)
    pages, files = pages_of(project), []
    served = {1: answers(pages)}
    projects.add_a_day_of_comments(project)
    with (
        subprocess.Popen([sys.executable, "-m", "launchcast", "run", project]) as run,
        ThreadPoolExecutor() as pool,
    ):
        while True:
            is_last, reader = run.poll() is not None, pool.submit(answers, pages)
            files.append(project.with_name(f"{len(files)}.zip"))
            launchcast.backup(project, files[-1])
            reader.result()
            if is_last:
                break
    served[2], statuses = answers(pages), set()
    for file in {*files[:: 1 + len(files) // 12], files[-1]}:
        restored = launchcast.restore(file, file.with_suffix(""), local=store == "postgresql")
        copy = pages_of(file.with_suffix(""))
        assert answers(copy) == served[restored.values["run"]]
        statuses.add(copy.get("/api/v1/runs").json()[0]["status"])
    assert statuses == {"published", "failed"}, "some were to be taken in mid-run"
    again = launchcast.run(files[-1].with_suffix(""))
    assert again.to_dict()["total"] == served[2][0]["total"] and again.run_id == 3
    if store == "postgresql":
        with pytest.raises(launchcast.InputError, match="holds a project"):
            launchcast.restore(files[-1], project.with_name("over"))
        assert answers(pages) == served[2] and not project.with_name("over").exists()


def test_a_backup_moves_a_project_to_postgresql(project, postgres, pages_of, monkeypatch, command):
    projects.add_settings(project, f'[store]\nschema = "{postgres[1]}"')
    before, file, moved = answers(pages_of(project)), project / "backup.zip", project.with_name("moved")
    assert "up to run 1" in command("backup", project, file).stdout
    monkeypatch.setenv("LAUNCHCAST_DATABASE_URL", postgres[0])
    assert command("restore", file, moved).returncode == 0
    assert answers(pages_of(moved)) == before and not (moved / ".launchcast" / "store.db").exists()
    assert launchcast.run(moved).run_id == 2


def test_a_file_from_outside_is_read_from_its_copy_once_it_is_gone(project, tmp_path):
    outside = shutil.move(project / "sales.csv", tmp_path / "export.csv")
    projects.edit_settings(project, '"sales.csv"', '"../export.csv"')
    expected = launchcast.forecast(project).to_dict()["total"]
    for _ in range(2):
        assert launchcast.backup(project, project / "own.zip").values["files"] == 5
    outside.unlink()
    assert "now reads its copy" in launchcast.restore(project / "own.zip", tmp_path / "new").warnings[0]
    assert launchcast.forecast(tmp_path / "new").to_dict()["total"] == expected


def test_nothing_is_overwritten(project, backup):
    sales = (project / "sales.csv").read_bytes()
    with pytest.raises(launchcast.InputError, match="holds a project"):
        launchcast.restore(backup, project)
    with pytest.raises(launchcast.InputError, match="not a backup"):
        launchcast.backup(project, project / "sales.csv")
    assert (project / "sales.csv").read_bytes() == sales
    assert backup.stat().st_mode & 0o077 == 0


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda content: content[:-100], "cut short"),
        (lambda content: b"", "not a backup"),
        (lambda content: content[:5000] + bytes(64) + content[5064:], "damaged"),
    ],
)
def test_a_spoilt_backup_is_refused_and_leaves_nothing(backup, spoil, words):
    backup.write_bytes(spoil(backup.read_bytes()))
    with pytest.raises(launchcast.InputError, match=words):
        launchcast.restore(backup, backup.with_suffix(""))
    assert not backup.with_suffix("").exists()


@pytest.mark.parametrize(
    ("change", "words"), [({"files": {"../escaped": 0}}, "outside the folder"), ({"format": 99}, "newer")]
)
def test_a_manifest_that_cannot_be_followed_is_refused(backup, change, words):
    with zipfile.ZipFile(backup) as old:
        manifest = json.loads(old.read("launchcast-backup.json"))
    with zipfile.ZipFile(backup, "w") as new:
        new.writestr("launchcast-backup.json", json.dumps(manifest | change))
        new.writestr("project/../escaped", "")
    with pytest.raises(launchcast.InputError, match=words):
        launchcast.restore(backup, backup.with_suffix(""))
