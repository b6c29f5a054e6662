import json

import pandas as pd
import pytest
from typer.testing import CliRunner

import launchcast
from launchcast.cli import app
from tests.storage.files.samples import saved

COMMENTS = "Author,Date,Body\nann,2017-09-22,=1+1\nbob,soon,hi\n"
FILES = {
    "comments": (COMMENTS, "posted_at,text\n2017-09-22,=1+1\n"),
    "sales": ("Quarter;Sales\nQ4/17;2,5\nQ3/17;1\n", "period,units\n2017-07-01,1\n2017-10-01,2.5\n"),
    "prices": (
        "Date,Model,Price\n2017-09-22,<b>,$799\n2018-01-05,X,9\n",
        "period,generation,price\n2017-09-22,<b>,799\n2018-01-05,X,9\n",
    ),
    "launches": ("Name,Launch\nKite,2024-03-15\n", "generation,launch,line,aliases\nKite,2024-03-15,,\n"),
    "signals": ("date,generation,signal,value\n2024-03-01,Kite,ads,5\n",) * 2,
    "curve": ("Week,Count\n1,5\n2,9\n", "period,adopters\n1,5\n2,9\n"),
    "survey": ("Received,Bought\n2,yes\n", "received,adopted,given\n2,1,\n"),
    "campaign": (
        "recipient,sender,source,invited_at,joined_at\na,,seed,2020-01-01,2020-01-02\nb,a,viral,2020-01-02,\n",
    )
    * 2,
}


def run(*arguments):
    return CliRunner().invoke(app, ["read", *map(str, arguments)], catch_exceptions=False)


@pytest.mark.parametrize("kind", FILES)
def test_each_kind_prints_as_csv_and_plots(tmp_path, kind):
    path = saved(tmp_path, FILES[kind][0])
    printed = run(path, "--as", kind)
    assert printed.stdout == FILES[kind][1] and f"as {kind}" in printed.stderr
    assert len(launchcast.read(path, kind).plot().data[0].x)


def test_rejected_rows_are_counted_and_listed(tmp_path):
    path = saved(tmp_path, COMMENTS)
    printed = run(path, "--as", "comments", "--rejected")
    assert (
        printed.stdout == 'row,reason\n3,"""soon"" in ""Date"" is not a date"\n'
        and "1 rejected" in printed.stderr
    )
    document = json.loads(run(path, "--as", "comments", "--json").stdout)
    assert document["rows"] == [{"posted_at": "2017-09-22", "text": "=1+1"}]
    assert document["rejected"][0]["row"] == 3 and len(document["warnings"]) == 1


def test_out_is_safe_for_a_spreadsheet_and_spares_the_input(tmp_path):
    path = saved(tmp_path, COMMENTS)
    assert "--out" in run(path, "--as", "comments").stderr
    run(path, "--as", "comments", "--out", tmp_path / "safe.csv")
    assert pd.read_csv(tmp_path / "safe.csv")["text"].tolist() == ["'=1+1"]
    with pytest.raises(launchcast.InputError, match="being read"):
        run(path, "--as", "comments", "--out", path)
    assert path.read_text() == COMMENTS


def test_an_ambiguous_file_exits_2(command):
    refused = command("read", "/dev/stdin", "--as", "comments", input="date,text\n03/04/2024,hi\n")
    assert (refused.returncode, refused.stdout) == (2, "") and "--date-order day-first" in refused.stderr


def test_the_flag_settles_it(tmp_path):
    path = saved(tmp_path, "date,text\n03/04/2024,hi\n")
    assert run(path, "--as", "comments", "--date-order", "day-first").stdout.endswith("2024-04-03,hi\n")
