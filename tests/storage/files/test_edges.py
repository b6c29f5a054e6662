import gzip

import pytest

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
