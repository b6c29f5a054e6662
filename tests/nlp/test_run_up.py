import numpy as np
import pandas as pd
import pytest

from nlp.intent import score_intent
from nlp.mentions import assign_launches, named_generation
from nlp.run_up import RunUps, means, word_use
from nlp.tokens import tokenise

LAUNCHES = pd.DataFrame(
    {
        "generation": ["Kite", "Kite 2", "Ox"],
        "launch": pd.to_datetime(["2024-03-01", "2025-03-01", "2025-09-01"]),
        "aliases": [[], ["K2"], []],
    }
)


def test_launches_are_compared_the_same_number_of_days_before():
    posted = pd.Series(pd.to_datetime(["2024-01-01", "2024-02-20", "2025-01-30", "2025-01-31", "2025-01-01"]))
    everything = [(pd.Timestamp("2020-01-01"), pd.Timestamp("2026-01-01"))]
    run_ups = RunUps(posted, np.array([0, 0, 1, 1, -1]), LAUNCHES["launch"], everything)
    assert run_ups.counts(-np.inf, -30).tolist() == [1, 1, 0]
    averaged = means(run_ups.membership(1), pd.DataFrame({"x": [1.0, 3, 10, 20, 99]}))
    assert averaged["x"].tolist() == pytest.approx([2, 15, np.nan], nan_ok=True)


def test_days_that_were_not_collected_are_not_silence():
    posted = pd.Series(pd.to_datetime(["2024-02-20", "2025-02-20"]))
    spans = [("2024-02-15", "2024-02-29"), ("2025-02-20", "2025-02-28")]
    run_ups = RunUps(
        posted, np.array([0, 1]), LAUNCHES["launch"], [tuple(map(pd.Timestamp, s)) for s in spans]
    )
    assert run_ups.counts(-20, -1) == pytest.approx([4 / 3, np.nan, np.nan], nan_ok=True)


def test_a_word_counts_once_a_comment():
    use, lemmas, is_stop = word_use(tokenise(["My kids, my kid!", "", "kids"]))
    assert dict(zip(lemmas, use.sum(axis=0), strict=True)) == {"my": 1, "kid": 2}
    assert is_stop.tolist() == [True, False]


def test_intent_and_scorn():
    texts = [
        "Can't wait!",
        "I'm gonna buy two",
        "Pre-ordered.",
        "What a cash grab",
        "I will not buy it",
        "It is blue",
    ]
    scores = score_intent(pd.Series(tokenise(texts)))
    assert scores["intent"].tolist() == [True, True, True, False, False, False]
    assert scores["scorn"].tolist() == [False, False, False, True, True, False]
    assert score_intent(pd.Series(tokenise(texts)), "de").shape == (6, 0)


def test_a_comment_finds_its_launch_by_column_or_name_and_never_by_date():
    texts = ["the k2 is nice", "Ox or Kite?", "a box", "Ox", "Ox"]
    given = pd.Series([None, None, None, "kite 2", "Kite 3"], dtype="str")
    assigned = assign_launches(given, pd.Series(named_generation(texts, LAUNCHES), dtype="str"), LAUNCHES)
    assert assigned["generation"].astype("str").fillna("").tolist() == ["Kite 2", "Ox", "", "Kite 2", ""]
    assert assigned["rule"].tolist() == ["named", "named", "none", "given", "none"]
