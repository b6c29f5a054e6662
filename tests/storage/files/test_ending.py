import pytest

from storage.files.ending import file_ending


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("text", "ending"),
    [
        ("2024-01,A,743\n2024-02,A,397\n", "ended"),
        ("2024-01,A,743\r\n2024-02,A,397\r\n", "ended"),
        ("2024-01,A,743\n2024-02,A,39", "unended"),
        ('2024-01,"A, B","1,743"\n2024-02,A,397', "unended"),
        ("2024-01;A;7,5\n2024-02;A;8", "unended"),
        ("2024-01,743,\n2024-02,397,", "unended"),
        ("period,units", "unended"),
        ("", "unended"),
        ("2024-01,A,743\n2024-02,A,", "short"),
        ('"2024-01","A","743"\n"2024-02","A",""', "short"),
        ("2024-01\tA\t743\n2024-02\tA", "short"),
        ("2024-01,743\n2024-", "short"),
    ],
)
def test_how_a_file_ends(tmp_path, text, ending, encoding):
    path = tmp_path / "sales.csv"
    path.write_bytes(text.encode(encoding))
    assert file_ending(path) == ending
