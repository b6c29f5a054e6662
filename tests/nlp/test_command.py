import json

import numpy as np
import pandas as pd
import pytest

import launchcast
from launchcast import InputError
from nlp.simulate import TOPICS
from storage.files.seeds import read_seeds


@pytest.fixture
def table(comments):
    return comments[["posted_at", "text"]][::4]


@pytest.fixture
def file(table, tmp_path):
    table.to_csv(tmp_path / "comments.csv", index=False)
    return tmp_path / "comments.csv"


def test_the_command_writes_a_row_per_input_row(command, comments, tmp_path):
    rows = comments[::4].sample(frac=1, random_state=0, ignore_index=True).astype({"posted_at": str})
    rows.loc[3, "text"], rows.loc[5, "posted_at"], rows.loc[7] = "", "not a date", rows.loc[6]
    file, seeds, out = (tmp_path / name for name in ("in.csv", "seeds.toml", "out.csv"))
    rows[["posted_at", "text"]].to_csv(file, index=False)
    seeds.write_text('parts = ["camera", "zeppelin"]\n"=tone" = ["good", "bad"]\nbuying = ["buy", "advice"]')
    finished = command("topics", file, "--seeds", seeds, "--out", out, "--json")
    assert finished.returncode == 0, finished.stderr
    shares, document = pd.read_csv(out), json.loads(finished.stdout)
    assert list(shares) == ["parts", "'=tone", "buying", "others"]
    np.testing.assert_allclose(shares.sum(axis=1), np.ones(len(rows)), atol=1e-5)
    assert shares.set_axis(TOPICS, axis=1).corrwith(rows[list(TOPICS)]).min() > 0.9
    assert document["unmatched_seeds"] == [{"topic": "parts", "word": "zeppelin"}]
    assert "row 7" in document["warnings"][0] and "shares" not in document


def test_a_frame_keeps_its_index_and_matches_the_file(table, file):
    from_frame, from_file = launchcast.topics(table), launchcast.topics(file)
    assert from_frame.tables["shares"].index.equals(table.index)
    np.testing.assert_array_equal(from_frame.tables["shares"], from_file.tables["shares"])
    assert from_file.headline_tables()["Topics"]["Topic"].tolist() == list(TOPICS)
    assert [line.name for line in from_file.plot().data if line.showlegend is not False] == list(TOPICS)


def test_saved_topics_score_later_comments_and_stay_unchanged(table, tmp_path):
    kept = tmp_path / "topics.npz"
    fitted = launchcast.topics(table, save=kept).tables["shares"]
    before = kept.read_bytes()
    pd.testing.assert_frame_equal(launchcast.topics(table[-9:], load=kept).tables["shares"], fitted[-9:])
    assert kept.read_bytes() == before
    with pytest.raises(InputError, match="already fixes"):
        launchcast.topics(table, load=kept, unseeded=3)
    with pytest.raises(InputError, match="fitted without --pipeline"):
        launchcast.topics(table, load=kept, pipeline="en_core_web_sm")


def test_the_language_is_detected_and_tone_left_out():
    texts = ["这个电池续航很好", "价格折扣不错"] * 150
    result = launchcast.topics(pd.DataFrame({"text": texts}), seeds={"battery": ["电池"], "price": ["价格"]})
    assert "read as Chinese" in result.summary() and "sentiment" not in result.tables
    assert result.tables["shares"].idxmax(axis=1)[:2].tolist() == ["battery", "price"]
    assert list(result.figures())[0] == "Topics"


def test_skipped_rows_are_warned_of(tmp_path):
    (tmp_path / "in.csv").write_text("id,text\n1,good camera\n,\n3,bad screen\n")
    result = launchcast.topics(tmp_path / "in.csv", out=tmp_path / "out.csv")
    assert "no row for blank rows or repeated headings (1)" in result.warnings[-1]


def test_files_that_cannot_be_used_are_named_and_nothing_is_lost(file, tmp_path):
    before, seeds = file.read_bytes(), tmp_path / "seeds.toml"
    seeds.write_text('a = ["camera"]\nb = ["Camera"]')
    for options, message in [
        ({"out": file}, "would replace"),
        ({"out": tmp_path / "absent" / "out.csv"}, "folder that exists"),
        ({"seeds": seeds}, "seeds.toml: the word 'Camera' seeds two topics"),
        ({"seeds": tmp_path / "absent.toml"}, "Cannot read the seeds"),
        ({"load": file}, "not a saved topic model"),
        ({"language": "klingon"}, "not known"),
    ]:
        with pytest.raises(InputError, match=message):
            launchcast.topics(file, **options)
    assert file.read_bytes() == before and sorted(tmp_path.iterdir()) == [file, seeds]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("head", ["", "[seeds]\r\n", '[sales]\r\nfile = "s.csv"\r\n[topics.seeds]\r\n'])
def test_seed_files_as_editors_save_them(tmp_path, encoding, head):
    (tmp_path / "seeds.toml").write_bytes(f'{head}prix = ["coût"]\r\n'.encode(encoding))
    assert read_seeds(tmp_path / "seeds.toml") == {"prix": ["coût"]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "names no topics"),
        (b"a = [cheap]", "line 1"),
        ("a = [“cheap”]".encode(), "straight quotes"),
        (b'a = "cheap"', "not a list"),
        (b'\na = ["co\xfbt"]', "line 2: the text is not UTF-8"),
        (b'[sales]\nfile = "s.csv"', "project file without"),
    ],
)
def test_bad_seed_files_say_why(tmp_path, content, message):
    (tmp_path / "seeds.toml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_seeds(tmp_path / "seeds.toml")
