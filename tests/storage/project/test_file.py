import re

import pytest

import launchcast
from storage.errors import InputError
from storage.project.file import load_project

GOOD = """
[sales]
file = "sales.csv"

[[generations]]
name = "One"
launch = 2020-01-15
"""


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GOOD.replace("file =", "flie ="), "sales.flie is not a known key. Did you mean file?"),
        (GOOD.replace('file = "sales.csv"', ""), "sales.file is missing"),
        (GOOD.replace("[[generations]]", "[generations]"), "write [[generations]]"),
        (GOOD.replace("2020-01-15", "2020"), "generations[1].launch cannot be 2020"),
        (GOOD.replace("2020-01-15", '"soon"'), "generations[1].launch cannot be 'soon'"),
        (GOOD.replace("[sales]", '[sales]\nperiod = "decade"'), "sales.period cannot be 'decade'"),
        (GOOD + '[[generations]]\nname = "ONE"\nlaunch = 2021-01-01', "generations[2].name"),
        (GOOD + '[[comments]]\nfile = "a.csv"\ngeneration = "Two"', "comments[1].generation"),
        (GOOD + '[[comments]]\nforum = "usenet"', "comments[1].forum"),
        (GOOD + '[topics.seeds]\nprice = "cheap"', "topics.seeds.price"),
        (GOOD + "[forecast]\ncost_over = 3", "cost_under"),
        (GOOD + "name = “curly”", "not valid TOML"),
    ],
)
def test_an_error_names_the_key(tmp_path, text, message):
    (tmp_path / "launchcast.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=re.escape(message)):
        load_project(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_file_is_read_as_windows_saves_it(tmp_path, encoding):
    (tmp_path / "launchcast.toml").write_bytes(f'name = "Café"{GOOD}'.replace("\n", "\r\n").encode(encoding))
    assert load_project(tmp_path).name == "Café"


@pytest.mark.parametrize(("listed", "given"), [("Caf\u00e9", "Cafe\u0301"), ("Cafe\u0301", "CAF\u00c9")])
def test_a_name_matches_however_its_accents_are_stored(tmp_path, listed, given):
    text = GOOD.replace("One", listed) + f'[priors]\nsize."{given}" = [10, 20]'
    (tmp_path / "launchcast.toml").write_text(text, encoding="utf-8")
    assert load_project(tmp_path).generation_named(given).name == listed


def test_addresses_come_from_the_environment_and_stay_out_of_the_record(tmp_path, monkeypatch):
    (tmp_path / "launchcast.toml").write_text(GOOD)
    monkeypatch.setenv("LAUNCHCAST_DATABASE_URL", "postgresql://user:hunter2@localhost/db")
    project = load_project(tmp_path)
    assert "hunter2" in project.store.url
    assert "hunter2" not in str(project.for_the_record())


def test_every_line_that_init_writes_is_valid_once_uncommented(tmp_path):
    folder = tmp_path / 'My "line"'
    launchcast.init(folder)
    assert load_project(folder).name == 'My "line"'
    path = folder / "launchcast.toml"
    path.write_text(re.sub(r"(?m)^# (?=\[|\w+ = )", "", path.read_text()))
    project = load_project(folder)
    assert project.campaigns and project.curves and project.surveys and len(project.comments) == 2


def test_init_never_replaces_a_project(tmp_path):
    (tmp_path / "launchcast.toml").write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        launchcast.init(tmp_path)
    assert (tmp_path / "launchcast.toml").read_text() == "mine"
