import pyarrow as pa
import pytest

from nlp import corpus
from nlp.corpus import read_corpus
from nlp.errors import TextInputError
from nlp.seeds import DEFAULT_SEEDS, check_seeds, topic_names
from nlp.tokens import tokenise
from nlp.vocabulary import learn_vocabulary


def bags(texts, seeds, min_count=1):
    vocabulary, counts = learn_vocabulary(read_corpus(tokenise(texts)), seeds, "en", min_count)
    return [{w: n for w, n in zip(vocabulary.words, row, strict=True) if n} for row in counts.toarray()]


def test_seeds_survive_stop_words_lemmas_and_rarity():
    found = bags(["You should know it is worse, I bought cameras and buy them"], DEFAULT_SEEDS, min_count=10)
    assert found == [{"should": 1, "worse": 1, "bought": 1, "camera": 1, "buy": 1}]


def test_a_phrase_seed_wins_over_its_words_and_stops_at_punctuation():
    texts = ["Battery life is short", "battery-life", "the battery. Life", "battery", "life"]
    found = bags(texts, {"a": ["battery life"], "b": ["battery"]})
    assert found[0] == {"battery life": 1, "short": 1}
    assert found[1:] == [{"battery life": 1}, {"battery": 1, "life": 1}, {"battery": 1}, {"life": 1}]


def test_a_phrase_seed_may_hold_stop_words():
    assert bags(["value for money", "for money"], {"a": ["value for money"]}) == [
        {"value for money": 1},
        {"money": 1},
    ]


def test_frequent_pairs_become_phrases_and_rare_words_go():
    texts = ["the headphone jack is gone"] * 12 + ["a cable or a zebra"] + ["this cable is here"] * 30
    found = bags(texts, {}, min_count=10)
    assert found[0] == {"headphone jack": 1} and found[12] == {"cable": 1}


def test_counts_do_not_depend_on_chunks_or_blocks(comments, fit, monkeypatch):
    tokens = comments["tokens"].tolist()
    whole = fit.vocabulary.count(read_corpus(tokens))
    monkeypatch.setattr(corpus, "_BLOCK_COMMENTS", 700)
    chunks = pa.chunked_array([tokens[:5], [], tokens[5:2000], tokens[2000:]], pa.string())
    assert (fit.vocabulary.count(read_corpus(chunks)) != whole).nnz == 0


@pytest.mark.parametrize("second", ["Battery Life", "battery-life"])
def test_one_word_cannot_seed_two_topics(second):
    with pytest.raises(TextInputError, match="seeds two topics, 'a' and 'b'"):
        bags(["text"], check_seeds({"a": ["battery life"], "b": [second]}))


@pytest.mark.parametrize("seeds", [["camera"], {"a": "camera"}, {"a": [""]}, {"a": [3]}, {" ": ["x"]}])
def test_malformed_seeds_are_refused(seeds):
    with pytest.raises(TextInputError):
        check_seeds(seeds)


def test_unseeded_topics_get_free_names():
    assert topic_names({"a": ["x"]}, 2) == ["a", "others", "others_2"]
    assert topic_names({"a": ["x"], "misc": []}) == ["a", "misc"]
    assert topic_names({"others": ["x"]}) == ["others", "others_2"]
    with pytest.raises(TextInputError, match="2 to 100 topics"):
        topic_names({"a": ["x"]}, 0)
