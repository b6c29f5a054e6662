import json
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from diffusion.analysis import Analysis
from flows.steps.topic_analysis import topic_analysis
from launchcast.charts.topics import prelaunch_chart
from launchcast.results.topics import TopicsResult
from nlp.describe import coherence, describe_topics
from nlp.sentiment import score_sentiment
from nlp.simulate import EARLY_WORDS, LATE_WORDS, STEADY_WORDS, TOPICS
from nlp.topics import fit_topics


@pytest.fixture(scope="module")
def sentiment(comments):
    return score_sentiment(comments["text"])


@pytest.fixture(scope="module")
def tables(comments, fit, sentiment):
    return describe_topics(fit, comments["tokens"], top=20, sentiment=sentiment)


def words_in(rows):
    return {word for phrase in rows["word"] for word in phrase.split()}


@pytest.mark.parametrize("topic", TOPICS)
def test_rising_and_falling_words_are_the_planted_ones(tables, topic):
    trends = tables["trends"].query("topic == @topic")
    rising, falling = (words_in(trends[trends["direction"] == way]) for way in ("rising", "falling"))
    assert rising >= set(LATE_WORDS[topic]) and rising.isdisjoint(EARLY_WORDS[topic])
    # The tone sours, which offsets the fall of the early negative words.
    assert falling >= set(EARLY_WORDS[topic][:2]) and falling.isdisjoint(LATE_WORDS[topic])


@pytest.mark.parametrize("table", ["words", "suggested_seeds"])
def test_a_topic_lists_its_own_words_only(tables, table):
    for topic in TOPICS[:3]:
        listed = words_in(tables[table].query("topic == @topic"))
        assert {owner for owner, words in STEADY_WORDS.items() if listed & set(words)} == {topic}


def test_prevalence_and_sentiment_follow_the_planted_course(comments, tables, sentiment):
    quarters = comments.groupby(comments["posted_at"].dt.to_period("Q").dt.start_time)
    found = tables["prevalence"].pivot(index="slice", columns="topic", values="share")
    assert (found - quarters[list(TOPICS)].mean()).abs().to_numpy().max() < 0.05
    voiced = comments["tone"] != 0
    assert (np.sign(sentiment[voiced]) == comments["tone"][voiced]).mean() > 0.98
    assert np.corrcoef(tables["sentiment"]["negative"], -quarters["tone"].mean())[0, 1] > 0.85


def test_a_slice_without_comments_has_a_row_without_shares(comments):
    kept = comments[comments["posted_at"].dt.year != 2019]
    fit = fit_topics(kept["tokens"], kept["posted_at"], slice="year")
    gap = describe_topics(fit, kept["tokens"])["prevalence"].query("slice.dt.year == 2019")
    assert len(gap) == 4 and gap["share"].isna().all() and not gap["comments"].any()


def test_coherence_is_the_mean_npmi():
    generator = np.random.default_rng(0)
    present = generator.random((200, 6)) < generator.random((200, 1)) ** 2

    def npmi(first, second):
        both = (present[:, first] & present[:, second]).mean()
        return np.log(both / present[:, [first, second]].mean(axis=0).prod()) / -np.log(both)

    expected = [np.mean([npmi(*pair) for pair in combinations((4, 0, 2), 2)]), np.nan, npmi(1, 2)]
    found = coherence([[4, 0, 2], [3], [1, 2]], sparse.csr_array(present * 2.0))
    np.testing.assert_allclose(found, expected, atol=1e-8)


def test_a_stored_result_says_what_changed_and_keeps_names_as_text(comments, sentiment):
    name = "<b>%{x}</b>"
    seeds = {name: ["camera", "screen"], "tone": ["good", "bad"], "buying": ["buy"]}
    fit = fit_topics(comments["tokens"], comments["posted_at"], seeds=seeds)
    launches = pd.DataFrame({"generation": [name], "launch": pd.to_datetime(["2020-05-01"])})
    stored = json.dumps(topic_analysis(fit, comments["tokens"], sentiment, launches).to_dict())
    result = TopicsResult(Analysis.from_dict(json.loads(stored)))
    assert f'"{name}" changed most' in result.summary()
    change = result.tables["changes"].iloc[0]
    assert (
        change["after"] > change["before"] + 0.1 and f"before {change['slice']:%Y-%m-%d}" in result.summary()
    )
    prelaunch = pd.DataFrame(
        {"generation": name, "signal": ["volume", f"topic:{name}"], "value": 1, "seen": 1}
    )
    for figure in [*result.figures().values(), prelaunch_chart(prelaunch)]:
        figure.update_traces(customdata=None)  # read by the page, and never drawn
        assert "<b>" not in str(figure.to_dict())
    assert result.plot().data[0].name == result.plot().layout.annotations[0].text != name
