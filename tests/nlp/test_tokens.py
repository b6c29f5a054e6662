import pytest
from hypothesis import given
from hypothesis import strategies as st

from nlp.errors import TextInputError
from nlp.languages import check_language
from nlp.sentiment import score_sentiment, sentiment_warnings
from nlp.tokens import parse_token, tokenise


@pytest.mark.parametrize(
    ("text", "tokens"),
    [
        ("I BOUGHT the cameras", "~i bought|buy ~the cameras|camera"),
        ("worse", "worse"),
        ("battery-life, screen", "battery life . screen"),
        ("good/bad", "good . bad"),
        ("camera https://example.com/screen ram", "camera . ram"),
        ("ask jo@example.com, @jo or u/jo", "ask . . . ~or"),
        ("<p>camera &amp; screen</p>", "camera . screen"),
        ("ＣＡＭＥＲＡ", "camera"),
        ("[deleted]", ""),
        (None, ""),
        (float("nan"), ""),
    ],
)
def test_tokens(text, tokens):
    assert tokenise([text]) == [tokens]


@given(st.lists(st.text(max_size=60), max_size=4))
def test_a_texts_tokens_depend_on_it_alone_and_parse(texts):
    together = tokenise(texts)
    assert together == [tokenise([text])[0] for text in texts]
    assert all(parse_token(token).written for tokens in together for token in tokens.split())


def test_unspaced_scripts_are_cut_into_characters():
    assert tokenise(["电池很好"], "zh")[0].replace("~", "") == "电 池 很 好"
    assert tokenise(["カメラが"], "ja") == ["カメラ ~が"]


def test_a_named_pipeline_supplies_the_lemmas(tmp_path):
    import spacy

    pipeline = spacy.blank("en")
    pipeline.add_pipe("attribute_ruler").add([[{"ORTH": "cams"}]], {"LEMMA": "camera"})
    pipeline.to_disk(tmp_path)
    assert tokenise(["Cams"], pipeline=str(tmp_path)) == ["cams|camera"]
    with pytest.raises(TextInputError, match="could not be loaded"):
        tokenise(["cams"], pipeline=str(tmp_path / "absent"))


def test_languages_go_by_code_or_name():
    assert [check_language(name) for name in ("EN", "pt-BR", "German")] == ["en", "pt", "de"]
    with pytest.raises(TextInputError, match="'klingon' is not known"):
        check_language("klingon")


def test_sentiment_is_vaders():
    from vaderSentiment.vaderSentiment import SentimentIntensityAnalyzer

    texts = ["The camera is GREAT!!", "not good", "a phone", "meh :(", "wow 😍", "kind of bad, but I love it"]
    expected = [SentimentIntensityAnalyzer().polarity_scores(text)["compound"] for text in texts]
    assert score_sentiment(texts).tolist() == expected


def test_sentiment_copes_with_curly_apostrophes_blanks_and_long_texts():
    curly, blank, long = score_sentiment(["it isn’t good", None, "good " * 200 + "awful " * 100_000])
    assert curly < 0 and blank == 0 and long > 0.9
    assert sentiment_warnings("en") == [] and "German" in sentiment_warnings("de")[0]
