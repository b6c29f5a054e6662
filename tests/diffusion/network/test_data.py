import gzip
from datetime import date

import numpy as np
import pandas as pd
import pytest

from diffusion.errors import ModelInputError
from diffusion.network.spacing import evenly_spaced
from diffusion.network.timeline import Timeline
from storage.errors import InputError
from storage.files.edges import read_edges


@pytest.mark.parametrize(
    "text",
    [
        "source,target\n7,8\n8,9\n9,7\n",
        "7,8\n8,9\n9,7\n",
        "source,target\n7,8.0\n8,9.000E+00\n９,7.0\n",
        "7 8\n8  9\n9 7\n",
        "7 8 {}\n8 9 {}\n9 7 {}\n",
        "# Nodes: 3, Edges: 3\n# FromNodeId\tToNodeId\n7\t8\n8\t9\n9\t7\n",
        "% a comment\n7 8 1\n8 9 1\n9 7 1\n",
        "\ufeffOur users\n\nWeight;From;To\n1;Ann Lee;Bo\n2;Bo;Cy\n3;Cy;Ann Lee\n",
        "left,right\nann,bo\nbo,cy\ncy,ann\n",
        "#ann,#bo\n#bo,#cy\n#cy,#ann\n",
        ",a,b\n0,7,8\n1,8,9\n2,9,7\n",
    ],
)
def test_edge_lists_are_read_in_their_usual_forms(tmp_path, text):
    (tmp_path / "ties.txt.gz").write_bytes(gzip.compress(text.encode()))
    reading = read_edges(tmp_path / "ties.txt.gz")
    assert reading.table.to_numpy().tolist() == [[0, 1], [1, 2], [2, 0]]
    assert reading.warnings == []


@pytest.mark.parametrize("no_one", ["", "N/A", "#REF!"])
def test_half_a_tie_is_left_out_with_its_row(tmp_path, no_one):
    (tmp_path / "ties.csv").write_text(f"source,target\n1,2\n3,{no_one}\n2,4\n")
    reading = read_edges(tmp_path / "ties.csv")
    assert len(reading.table) == 2
    assert "row 3" in reading.warnings[0]


@pytest.mark.parametrize("text", ["", "source,target\n", "1\n2\n3\n", "1,1\n2,2\n", "# nothing\n"])
def test_a_file_without_ties_is_refused(tmp_path, text):
    (tmp_path / "ties.csv").write_text(text)
    with pytest.raises(InputError, match="ties.csv"):
        read_edges(tmp_path / "ties.csv")


def test_missing_months_are_unknown_and_the_calendar_goes_on():
    labels = pd.DatetimeIndex(["2023-11-01", "2023-12-01", "2024-01-01", "2024-02-01", "2024-05-01"])
    timeline, values, warnings = evenly_spaced(labels, np.array([50.0, 60, 70, 80, 90]), "month")
    assert np.isnan(values).tolist() == [False] * 4 + [True, True, False]
    assert timeline.at([4, 8]).tolist() == [pd.Timestamp("2024-03-01"), pd.Timestamp("2024-07-01")]
    assert warnings == []


def test_rows_missing_from_a_sparse_tally_are_zeros():
    spaced = evenly_spaced(pd.Index([10, 20, 30, 40, 70]), np.array([90.0, 20, 5, 1, 1]), None)
    assert spaced.values.tolist() == [90, 20, 5, 1, 0, 0, 1]
    assert spaced.timeline.at([5, 7]).tolist() == [60, 80]


def test_uneven_times_are_regrouped_at_the_same_rate():
    spaced = evenly_spaced(pd.Index([0, 2, 3, 5, 8, 10]), np.array([20.0, 10, 20, 30, 20, 20]), None)
    assert spaced.values.tolist() == [20] * 6
    assert "unevenly" in spaced.warnings[0]


def test_a_mistyped_time_is_pointed_out():
    with pytest.raises(ModelInputError, match="from 3 to 40000"):
        evenly_spaced(pd.Index([1, 2, 3, 40_000]), np.ones(4), None)


@pytest.mark.parametrize(
    ("period", "day", "ended"),
    [("week", 6, 0), ("week", 7, 1), ("day", 3, 3), ("hour", 2, 48), ("month", 31, 1)],
)
def test_only_periods_that_have_ended_count(period, day, ended):
    assert Timeline.from_launch(date(2024, 1, 1), period, 100).periods_through(date(2024, 1, day)) == ended
