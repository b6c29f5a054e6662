from contextlib import closing

import pandas as pd
import pytest

from storage.errors import InputError
from storage.store import erasure, runs, schema
from storage.store.comments import merge_comments, replace_comments
from storage.store.copying import copy_store, copy_to_file, is_empty
from storage.store.database import Database
from storage.store.frames import read_frame
from storage.store.search import drop_removed_words, matching_comments
from storage.store.sources import Listing, register_sources
from tests.storage.store.test_comments import stored, table

TALK = table("quokka", "great", "great", "fine").assign(author=["@Zoë", "ZOË", "bob", None])


@pytest.fixture
def sources(database):
    return [item.id for item in register_sources(database, [Listing(n, n, None) for n in ("a", "b")])]


def forget(database, find, name):
    with database.writing() as connection:
        erasure.erase(connection, found := find(connection, name))
    return len(found.rows)


def test_an_author_stays_out_and_others_who_wrote_the_same_stay_in(database, sources):
    replace_comments(database, sources[0], [TALK])
    assert forget(database, erasure.of_author, "zoë") == 2
    later = table("a new one").assign(author="u/Zoë")
    replace_comments(database, sources[0], [TALK, later])
    replace_comments(database, sources[1], [table("quokka")])
    assert sorted(stored(database)["text"]) == ["fine", "great"]


def test_a_comment_stays_out_when_it_is_edited_or_comes_from_another_source(database, sources):
    for source in sources:
        merge_comments(database, source, table("quokka", "quokka", ids=["7", "8"]), [], {})
    assert forget(database, erasure.of_id, "7") == 2
    assert merge_comments(database, sources[0], table("edited", ids=["7"]), [], {}) == 0
    assert stored(database)["external_id"].tolist() == ["8", "8"]


def test_an_id_of_two_comments_asks_for_the_stores_number(database, sources):
    for source, text in zip(sources, ("one", "other"), strict=True):
        replace_comments(database, source, [table(text, ids=["1"])])
    with pytest.raises(InputError, match="'#1' in a, '#2' in b"):
        forget(database, erasure.of_id, "1")
    assert forget(database, erasure.of_id, "#2") == 1
    assert stored(database)["text"].tolist() == ["one"]


def test_a_comment_stored_without_its_author_gains_one_and_keeps_its_row(database, sources):
    talk = TALK.assign(id=list("wxyz"))
    for chunk in (talk.drop(columns="author"), talk):
        replace_comments(database, sources[0], [chunk])
        merge_comments(database, sources[1], chunk, [], {})
    assert stored(database)["id"].max() == 8
    assert forget(database, erasure.of_author, "bob") == 2


def test_a_removed_comments_words_leave_the_index(tmp_path):
    with closing(Database(tmp_path)) as database:
        [source] = register_sources(database, [Listing("a", "a", None)])
        for chunk in (TALK, TALK[1:]):
            replace_comments(database, source.id, [chunk])
            drop_removed_words(database)
    assert b"quokka" not in (tmp_path / "store.db").read_bytes()


def test_a_store_is_copied_out_and_back_whole(database, sources, tmp_path_factory, postgres):
    for chunk in (TALK, TALK[:3]):
        replace_comments(database, sources[0], [chunk])
    forget(database, erasure.of_author, "bob")
    runs.start_run(database, 0, {}, {})
    folder = copy_to_file(database, tmp_path_factory.mktemp("copy")).parent
    with (
        closing(Database(folder)) as copy,
        closing(Database(folder, postgres[0], f"{postgres[1]}_2")) as back,
    ):
        assert is_empty(back)
        copy_store(copy, back)
        for each in (copy, back):
            pd.testing.assert_frame_equal(stored(each), stored(database))
            assert matching_comments(each, "quokka").tolist() == [1]
            assert runs.newest_run(each).status == runs.FAILED
            replace_comments(each, sources[0], [TALK])
            assert stored(each)["id"].tolist() == [1, 2, 5]
        with back.writing() as connection:
            assert len(read_frame(connection, schema.forgotten.select())) == 2
            connection.exec_driver_sql(f"DROP SCHEMA {postgres[1]}_2 CASCADE")
