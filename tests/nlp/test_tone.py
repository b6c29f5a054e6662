import json
import logging
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import launchcast
from benchmarks.tone_accuracy import review_scores
from flows.project import scorer as scoring
from flows.project.scorer import Scorer
from flows.project.workspace import Workspace
from flows.steps.load import load_everything
from launchcast import InputError
from nlp import sentiment_model
from nlp.errors import TextInputError
from nlp.sentiment import MEASURED, score_sentiment
from nlp.sentiment_model import SentimentModel, from_chances, label_signs
from storage.store.corpus import comment_texts, read_corpus
from tests.flows.projects import add_a_day_of_comments, add_settings, write_project

MODEL = "distilbert/distilbert-base-uncased-finetuned-sst-2-english"
SEEDS = {"camera": ["camera"], "battery": ["battery"]}


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr("storage.scores.user_cache_path", lambda name: tmp_path / "cache")
    return tmp_path / "cache"


@pytest.fixture
def batches(monkeypatch):
    """What a stand-in model was asked to score. It likes short texts."""
    asked = []

    def score(texts):
        asked.append(texts)
        return np.array([1 / len(text) for text in texts])

    monkeypatch.setattr(scoring, "_load", lambda *_: SimpleNamespace(score=score))
    return asked


def reviews(complaint):
    return pd.DataFrame(
        {"text": [f"Day {day}. I love the wonderful camera, but {complaint}." for day in range(30)]}
    )


def stored_scores(folder):
    with closing(Workspace(folder)) as workspace:
        load_everything(workspace, None)
        stored = read_corpus(workspace.database)
        return list(map(comment_texts(workspace.database, stored["id"].tolist()).get, stored["id"])), stored[
            "sentiment"
        ].tolist()


def test_a_project_is_rescored_when_its_scorer_changes_and_then_only_what_is_new(batches, tmp_path):
    folder = write_project(tmp_path / "project")
    texts, scores = stored_scores(folder)
    assert scores == score_sentiment(texts).tolist() and not batches
    add_settings(folder, '[topics]\nsentiment = "some/model"')
    assert stored_scores(folder)[1] == [1 / len(text) for text in texts]
    batches.clear()
    add_a_day_of_comments(folder)
    assert len(stored_scores(folder)[1]) == 920 and 0 < sum(map(len, batches)) <= 20


def test_each_topic_has_the_tone_of_its_own_sentences():
    topics = launchcast.topics(reviews("the battery is awful"), seeds=SEEDS).tables["topics"][:2]
    assert topics[["positive", "negative", "sentences"]].to_numpy().tolist() == [[1, 0, 30], [0, 1, 30]]


def test_the_chart_says_how_rough_tone_is(comments):
    result = launchcast.topics(comments[["posted_at", "text"]][::6])
    note = result.figures()["Sentiment over time"].layout.xaxis.title.text.replace("<br>", " ")
    assert "VADER called 27% of the complaints positive" in note and note in result.summary()


def test_the_stated_accuracy_is_the_measured_one(shared_data):
    scorer = Scorer(None)
    found = review_scores(shared_data, scorer)
    measured = found["complaints called positive"], 1 - found["praise called positive"]
    assert MEASURED[scorer.name] == pytest.approx(measured, abs=0.006)


def test_no_text_is_scored_twice_and_none_is_kept(batches, cache):
    assert Scorer("some/model")(["marker", None, "ab", " marker\n", ""]).tolist() == [1 / 6, 0, 0.5, 1 / 6, 0]
    assert Scorer("some/model")(["ab", "abcd"]).tolist() == [0.5, 0.25]
    Scorer("another/model")(["ab"])
    assert batches == [["marker", "ab"], ["abcd"], ["ab"]]
    assert b"marker" not in (cache / "scores.db").read_bytes()


def test_a_changed_folder_is_a_new_model(batches, tmp_path):
    (tmp_path / "mine").mkdir()
    for weights in ("first", "the second"):
        (tmp_path / "mine" / "weights").write_text(weights)
        for _ in range(2):
            Scorer("mine", tmp_path)(["ab"])
    assert len(batches) == 2


def test_long_work_shows_progress_and_survives_a_damaged_cache(batches, cache, caplog, monkeypatch):
    cache.mkdir()
    (cache / "scores.db").write_text("not a database")
    monkeypatch.setattr(scoring, "_PROGRESS_SECONDS", -1)
    with caplog.at_level(logging.INFO, "launchcast"):
        assert Scorer("some/model")([f"text {number}" for number in range(600)]).all()
    assert len(batches) == 3 and "Scoring tone: 500 of 600" in caplog.text
    assert caplog.text.count("not being cached") == 1


def test_a_model_scores_any_language(batches):
    texts = pd.DataFrame({"text": ["这个电池续航很好", "价格折扣不错"] * 20})
    result = launchcast.topics(texts, seeds={"battery": ["电池"]}, sentiment="some/model")
    assert (
        result.tables["sentiment"]["positive"].tolist() == [1]
        and "not measured this model" in result.summary()
    )


@pytest.mark.parametrize(
    ("labels", "chances", "score"),
    [
        (["NEGATIVE", "POSITIVE"], [0.9, 0.1], -0.8),
        (["positive", "neutral", "negative"], [0.4, 0.5, 0.1], 0),
        (["NEG", "NEU", "POS"], [0.1, 0.3, 0.6], 0.5),
        (["Very Negative", "Negative", "Neutral", "Positive", "very_positive"], [0, 0.1, 0.3, 0.3, 0.3], 0.5),
        (["1 star", "2 stars", "3 stars", "4 stars", "5 stars"], [0.3, 0.3, 0.3, 0.1, 0], -0.5),
    ],
)
def test_labels_become_one_scale(labels, chances, score):
    assert from_chances(np.array([chances]), label_signs(dict(enumerate(labels)), "x")) == pytest.approx(
        [score]
    )


@pytest.mark.parametrize("labels", [["LABEL_0", "LABEL_1"], ["joy", "anger"], ["positive"]])
def test_labels_are_never_guessed(labels):
    with pytest.raises(TextInputError, match="do not say which is positive"):
        label_signs(dict(enumerate(labels)), "x")


def test_without_the_extra_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(sentiment_model, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"\[sentiment\]"):
        launchcast.topics(reviews("no"), sentiment="some/model")


@pytest.mark.sentiment
def test_the_model_reads_a_complaint_that_vader_cannot(command, tmp_path, monkeypatch):
    from huggingface_hub.constants import HF_HOME

    # The command gets a cache of scores of its own, and still finds the model that was downloaded.
    monkeypatch.setenv("HF_HOME", HF_HOME)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    table = reviews("the battery runs out before lunch")
    table.to_csv(tmp_path / "in.csv", index=False)
    (tmp_path / "seeds.toml").write_text('camera = ["camera"]\nbattery = ["battery"]')
    finished = command(
        "topics", tmp_path / "in.csv", "--seeds", tmp_path / "seeds.toml", "--sentiment", MODEL, "--json"
    )
    assert finished.returncode == 0, finished.stderr
    assert [topic["negative"] for topic in json.loads(finished.stdout)["topics"][:2]] == [0, 1]
    assert launchcast.topics(table, seeds=SEEDS).tables["topics"]["negative"][1] == 0


@pytest.mark.sentiment
def test_batches_score_as_the_librarys_own_pipeline_does():
    from transformers import pipeline

    texts = ["Lovely.", "It broke in a week", "Fine, I suppose", "dull " * 900, "It is what it is", "🙂"]
    found = pipeline("text-classification", MODEL)(texts, truncation=True, max_length=256)
    expected = [(2 * each["score"] - 1) * (1 if each["label"] == "POSITIVE" else -1) for each in found]
    assert SentimentModel(MODEL).score(texts) == pytest.approx(expected, abs=1e-3)


@pytest.mark.sentiment
def test_a_project_takes_a_model_from_its_folder(tmp_path):
    from transformers import pipeline

    folder = write_project(tmp_path / "project")
    pipeline("text-classification", MODEL).save_pretrained(folder / "tone")
    add_settings(folder, '[topics]\nsentiment = "tone"')
    texts, scores = stored_scores(folder)
    assert scores[:20] == pytest.approx(SentimentModel(MODEL).score(texts[:20]), abs=1e-3)


@pytest.mark.sentiment
def test_a_folder_without_a_model_is_named(tmp_path):
    with pytest.raises(InputError, match="could not be loaded"):
        Scorer(str(tmp_path))(["good"])
