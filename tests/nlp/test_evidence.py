import pickle
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats.proportion import proportion_confint

import launchcast
from launchcast import InputError
from nlp.changes import _partition, level_shifts
from nlp.corpus import read_corpus
from nlp.describe import describe_topics
from nlp.simulate import STEADY_WORDS, TOPICS, simulate_comments
from nlp.sureness import wording
from nlp.tokens import tokenise
from nlp.topics import fit_topics

PASTED = "The camera, the screen and the battery: a larger lens, a new sensor, another modem."


@pytest.fixture(scope="module")
def table():
    """Simulated: talk of `attribute` triples in July 2021, when one message is also pasted about."""
    dates = pd.date_range("2021-01-01", "2021-12-31", periods=1800)
    shares = np.where((dates >= "2021-07-01")[:, None], [0.45, 0.2, 0.2, 0.15], [0.15, 0.2, 0.2, 0.45])
    table = simulate_comments(dates, shares=shares)[["posted_at", "text"]]
    table.loc[[1000, 1001, 1500], "text"] = [PASTED, PASTED.upper() + "!!", PASTED]
    table.loc[1002:1005, "text"] = ["camera screen", "camera " * 30, "", "🙂 the"]
    return table.assign(id=[f"c{row}" for row in table.index]).set_axis(table.index + 100)


@pytest.fixture(scope="module")
def result(table):
    return launchcast.topics(table, slice="month")


def test_shares_come_with_their_ids_and_dates(table, result):
    found = result.comments()
    pd.testing.assert_frame_equal(found[list(TOPICS)], result.tables["shares"])
    assert found[["id", "posted_at"]].to_numpy().tolist() == table[["id", "posted_at"]].to_numpy().tolist()
    assert found.loc[found["unknown"], "id"].tolist() == ["c1004", "c1005"]
    assert pickle.loads(pickle.dumps(result)).comments(limit=2)["text"].tolist() == table["text"][:2].tolist()


def test_the_surest_comment_leads_and_its_repeats_are_folded(result):
    found = result.comments("attribute")
    assert found.iloc[0][["id", "repeats"]].tolist() == ["c1000", 3]
    assert {"c1002", "c1003"} <= set(found["id"][50:]) and not found["unknown"].any()
    assert result.comments("attribute", "2021-07").iloc[0]["repeats"] == 2


@pytest.mark.parametrize(
    ("period", "first", "last"),
    [
        ("2021-03-17", "2021-03-01", "2021-03-31"),
        (pd.Timestamp("2021-02-01"), "2021-02-01", "2021-02-28"),
        ("2021Q2", "2021-04-01", "2021-06-30"),
        (2021, "2021-01-01", "2021-12-31"),
        (("2021-05-02", "2021-05-04"), "2021-05-02", "2021-05-04"),
    ],
)
def test_a_period_selects_its_days(table, result, period, first, last):
    wanted = table["id"][table["posted_at"].dt.normalize().between(first, last)]
    assert result.comments(period=period)["id"].tolist() == wanted.tolist()


def test_what_cannot_be_looked_up_is_named(result):
    for arguments, message in [(["camera"], "Choose one of attribute"), ([None, "spring"], "period must be")]:
        with pytest.raises(InputError, match=message):
            result.comments(*arguments)
    assert result.comments("emotion", "1999").empty
    with pytest.raises(InputError, match="no dates"):
        launchcast.topics(pd.DataFrame({"text": ["a good camera"]})).comments(period="2021")


def test_a_topic_may_have_the_name_of_a_column():
    result = launchcast.topics(pd.DataFrame({"text": ["a small font"]}), seeds={"text": ["font"]})
    assert result.comments().loc[0, "text"] == "a small font" and "topic: text" in result.comments()


def test_the_planted_change_is_the_only_one_and_has_its_words_and_comments(result):
    (change,) = result.tables["changes"].to_dict("records")
    assert (change["topic"], str(change["slice"].date())) == ("attribute", "2021-07-01")
    assert (change["before"], change["after"]) == pytest.approx((0.15, 0.45), abs=0.05)
    assert {"camera", "screen", "battery", *STEADY_WORDS["attribute"]} & set(change["words"].split(", "))
    behind = result.tables["examples"].dropna(subset="slice")
    assert len(behind) == 3 and (behind["posted_at"] >= "2021-07-01").all()
    arrows = [trace for trace in result.plot().data if trace.mode == "markers"]
    assert [trace.marker.symbol for trace in arrows] == [("triangle-up",)]


def test_unknown_comments_are_counted_and_left_out_of_the_share(result):
    july = (
        result.tables["prevalence"].set_index(["slice", "topic"]).loc[(pd.Timestamp("2021-07-01"), "others")]
    )
    known = result.comments(period="2021-07").query("not unknown")["others"]
    assert (july["unknown"], july["comments"]) == (2, len(known) + 2)
    assert july["share"] == pytest.approx(known.mean())
    wilson = proportion_confint(known.sum(), len(known), method="wilson")
    assert (july["lo_95"], july["hi_95"]) == pytest.approx(wilson, abs=1e-4)


def test_with_shuffled_dates_nothing_changes_and_the_intervals_hold(comments):
    dates = comments["posted_at"].sample(frac=1, random_state=0).to_numpy()
    tables = describe_topics(fit_topics(comments["tokens"], dates, slice="quarter"), comments["tokens"])
    course = tables["prevalence"]
    overall = course["topic"].map(tables["topics"].set_index("topic")["share"])
    assert tables["changes"].empty and overall.between(course["lo_95"], course["hi_95"]).mean() >= 0.95


def test_noise_rarely_raises_an_alarm_and_a_spike_always_does():
    generator = np.random.default_rng(0)
    sizes = generator.integers(50, 2000, (200, 24))
    assert np.mean([bool(level_shifts(generator.binomial(n, 0.1) / n, n)) for n in sizes]) <= 0.05
    spike = np.where(np.arange(24) == 9, 0.4, 0.1)
    for n in sizes[:20] + 200:
        assert {9, 10} <= {shift[1] for shift in level_shifts(generator.binomial(n, spike) / n, n)}


@given(st.lists(st.tuples(st.floats(0, 3), st.floats(1, 100)), min_size=1, max_size=7))
def test_the_partition_is_the_best_of_all(points):
    values, weights = np.array(points).T

    def cost(edges):
        parts = [slice(*pair) for pair in pairwise(edges)]
        means = [np.average(values[part], weights=weights[part]) for part in parts]
        return sum(
            weights[part] @ (values[part] - mean) ** 2 + 10 for part, mean in zip(parts, means, strict=True)
        )

    cuts = (cut for count in range(len(values)) for cut in combinations(range(1, len(values)), count))
    assert cost(_partition(values, weights, 10)) == pytest.approx(
        min(cost([0, *c, len(values)]) for c in cuts)
    )


def test_a_repeat_has_the_same_words_in_the_same_order():
    texts = ["Good, not bad.", "good not BAD!!", "bad, not good", "good, bad", "", None]
    assert pd.factorize(wording(read_corpus(tokenise(texts))))[0].tolist() == [0, 0, 1, 2, 3, 3]
