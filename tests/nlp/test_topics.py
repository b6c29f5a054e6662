import io

import numpy as np
import pandas as pd
import pytest

from benchmarks.topic_cases import LABELLED, label_scores
from flows.steps.topic_analysis import topic_analysis
from nlp.errors import TextInputError
from nlp.simulate import TOPICS
from nlp.slices import as_datetimes, choose_slice
from nlp.tokens import tokenise
from nlp.topics import TopicFit, fit_topics


def test_planted_shares_are_recovered_from_text(comments, fit):
    assert fit.names == list(TOPICS) and fit.warnings == []
    assert fit.share_table().corrwith(comments[list(TOPICS)]).min() > 0.95


def test_citysearch_auroc(shared_data):
    case = LABELLED["CitySearch"]
    table = pd.read_csv(shared_data / "labelled" / case.file)
    shares = fit_topics(tokenise(table["text"]), seeds=case.seeds).share_table()
    scores = label_scores(table["labels"], shares[list(case.seeds)])
    assert scores["rows"] == 1629 and scores["auroc"] >= 0.88


def test_the_order_of_the_comments_does_not_matter(comments, fit):
    shuffled = comments.sample(frac=1, random_state=0)
    shares = fit_topics(shuffled["tokens"], shuffled["posted_at"], slice="quarter").shares
    np.testing.assert_allclose(shares, fit.shares[shuffled.index], atol=1e-4)


def test_a_stored_fit_scores_as_the_fit_did(comments, fit):
    stream = io.BytesIO()
    np.savez(stream, **fit.to_arrays())
    loaded = TopicFit.from_arrays(np.load(io.BytesIO(stream.getvalue()), allow_pickle=False))
    np.testing.assert_array_equal(
        loaded.applied_to(comments["tokens"], comments["posted_at"]).shares, fit.shares
    )
    unseen = tokenise(["The lens, a zebra and the sensor", "A voucher"])
    new = loaded.applied_to(unseen, ["2030-01-01", None]).shares
    assert [fit.names[at] for at in new.argmax(axis=1)] == ["attribute", "recommend"]


def test_undated_text_is_one_slice(comments):
    assert fit_topics(comments["tokens"][:500]).model.components_.shape[0] == 1


def test_some_undated_comments_are_a_slice_of_their_own(comments):
    fit = fit_topics(comments["tokens"], comments["posted_at"].where(comments.index % 10 > 0), slice="year")
    assert len(fit.model.times_) == 5 and "(300 of 3,000)" in fit.warnings[0]
    assert fit.share_table().corrwith(comments[list(TOPICS)]).min() > 0.95


def test_seeds_that_never_occur_are_warned_of(comments):
    fit = fit_topics(comments["tokens"][:500], seeds={"parts": ["camera", "zeppelin"], "birds": ["emu"]})
    assert fit.unmatched_seeds == {"parts": ["zeppelin"], "birds": ["emu"]}
    assert '"zeppelin"' in fit.warnings[0] and 'No seed of the topic "birds"' in fit.warnings[1]


def test_an_empty_comment_has_no_share_in_a_seeded_topic(comments):
    tokens = ["", *comments["tokens"][1:-1], None]
    fit = fit_topics(tokens, comments["posted_at"])
    assert np.flatnonzero(fit.empty).tolist() == [0, 2999]
    np.testing.assert_allclose(fit.shares[[0, -1]], [[0, 0, 0, 1]] * 2, atol=1e-6)


@pytest.mark.parametrize("texts", [[], [""], ["the", "!"], ["camera"], ["zebra", "good zebra"]])
@pytest.mark.parametrize("date", [None, "2020-01-01"])
def test_next_to_no_text_gives_a_result_and_a_warning(texts, date):
    tokens = tokenise(texts)
    fit = fit_topics(tokens, [date] * len(texts))
    np.testing.assert_allclose(fit.shares.sum(axis=1), np.ones(len(texts)), atol=1e-6)
    analysis = topic_analysis(fit, tokens, np.zeros(len(texts)))
    assert "had words to learn from" in analysis.warnings[-1]
    assert set(analysis.tables["words"]["word"]) <= {"camera", "good", "zebra"}


@pytest.mark.parametrize(
    ("language", "seeds", "seeded", "unseeded"),
    [
        (
            "de",
            ["Akku", "Preis"],
            ["Die Akkus und das Ladegerät sind leer", "Der Preis ist mit dem Rabatt teuer"],
            ["Das Ladegerät ist leer", "Mit dem Rabatt ist es teuer"],
        ),
        ("zh", ["电池", "价格"], ["电池续航，充电", "价格折扣，优惠"], ["续航", "折扣"]),
    ],
)
def test_other_languages(language, seeds, seeded, unseeded):
    texts = seeded * 100 + unseeded * 20
    named = {"battery": seeds[:1], "price": seeds[1:]}
    fit = fit_topics(tokenise(texts, language), seeds=named, unseeded=0, language=language)
    assert fit.warnings == [] and fit.shares[-2:].argmax(axis=1).tolist() == [0, 1]
    assert f'Set the language to "{language}"' in fit_topics(tokenise(texts)).warnings[0]


@pytest.mark.parametrize(
    ("dates", "length"),
    [
        (pd.date_range("2020-01-01", "2020-01-20", periods=5000), "day"),
        (pd.date_range("2020-01-01", "2020-12-31", periods=2000), "month"),
        (pd.date_range("2010-01-01", "2019-12-31", periods=9000), "quarter"),
        (pd.date_range("2010-01-01", periods=8, freq="YS").repeat(900), "year"),
        (["1970-01-01", *pd.date_range("2020-01-01", "2020-06-30", periods=5000)], "week"),
        ([None], "year"),
    ],
)
def test_the_slice_suits_the_dates(dates, length):
    assert choose_slice(as_datetimes(dates)) == length


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"slice": "decade"}, "slice must be one of"),
        ({"posted_at": ["2020-01-01"] * 2}, "1 comments but 2 dates"),
        ({"posted_at": ["soon"]}, "dates must be"),
        ({"min_count": 0}, "min_count"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(TextInputError, match=message):
        fit_topics(["camera"], **options)
