import io

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from benchmarks.topic_cases import LABELLED, mix, mixed_scores, plant
from nlp.describe import describe_topics
from nlp.model import LabeledDynamicTopicModel
from nlp.relevance import learn_relevance, relevance
from nlp.sampling import sample_rows
from nlp.simulate import TOPICS
from nlp.subjects import find_subjects
from nlp.tokens import tokenise
from nlp.topics import TopicFit, fit_topics


def chatter(count, subjects, seed=0):
    """Simulated comments, each on one of several subjects with words of their own, and a rare stray seed."""
    generator = np.random.default_rng(seed)
    chances = 1 / np.arange(3, 43)
    texts = []
    for subject in generator.integers(subjects, size=count):
        words = [f"{'zyxwvuts'[subject]}q{at}" for at in generator.choice(40, 8, p=chances / chances.sum())]
        texts.append(" ".join(words + ["good"] * (generator.random() < 0.05)))
    return texts


@pytest.fixture(scope="module")
def mixed(comments):
    tokens = [*comments["tokens"][::4], *tokenise(chatter(3000, subjects=4))]
    return tokens, fit_topics(tokens)


def test_unrelated_comments_go_to_the_background(comments, mixed):
    shares = mixed[1].share_table()
    assert shares["others"][750:].mean() > 0.97
    truth = comments[list(TOPICS[:3])][::4].reset_index(drop=True)
    assert shares[:750].corrwith(truth).dropna().min() > 0.85


def test_the_background_shows_the_words_and_subjects_that_it_took(mixed):
    tokens, fit = mixed
    tables = describe_topics(fit, tokens)
    assert all(word[1] == "q" for word in tables["words"].query("topic == 'others'")["word"])
    leading = [words[:2] for words in tables["unseeded_topics"]["words"]]
    assert {"zq", "yq", "xq", "wq"} <= set(leading) and len(leading) <= 6
    assert tables["unseeded_topics"]["share"].sum() == pytest.approx(
        tables["topics"]["share"].iloc[-1], abs=1e-3
    )


def test_saved_topics_still_set_unrelated_comments_aside(mixed):
    tokens, fit = mixed
    stream = io.BytesIO()
    fit.save(stream)
    np.testing.assert_array_equal(
        TopicFit.load(io.BytesIO(stream.getvalue())).applied_to(tokens).shares, fit.shares
    )


def test_a_topic_that_is_at_home_in_the_other_text_keeps_it(comments):
    texts = [*comments["text"][::4], *chatter(1500, subjects=1)]
    seeds = {"parts": ["camera", "screen", "battery"], "buying": ["buy", "advice"], "there": ["zq39"]}
    shares = fit_topics(tokenise(texts), seeds=seeds).share_table()
    assert shares["there"][["zq39" in text for text in texts]].mean() > 0.2


def test_a_topic_whose_seeds_never_occur_has_no_share_and_no_words(comments):
    tokens = comments["tokens"][:600]
    fit = fit_topics(tokens, seeds={"parts": ["camera"], "birds": ["emu"]})
    birds = describe_topics(fit, tokens)["topics"].iloc[1]
    assert birds["share"] < 0.001 and birds["words"] == ""


@pytest.mark.parametrize("seed", range(3))
def test_comments_on_one_subject_are_not_set_aside(seed):
    planted = plant(comments=1500, seed=seed)
    assert learn_relevance(planted.counts, planted.seeds) is None


def test_several_other_subjects_are_all_set_aside():
    ours, first, second = (plant(comments=size, seed=size).counts for size in (500, 2000, 2500))
    counts = sparse.csr_array(sparse.block_diag([ours, first, second]))
    found = relevance(counts, learn_relevance(counts, plant(comments=10).seeds))
    assert found[:500].mean() > 0.95 and found[500:].mean() < 0.02


def test_comments_without_a_rare_seed_cannot_outweigh_those_with_it():
    planted = plant(comments=2000, length=4)
    shares = LabeledDynamicTopicModel(seeds=planted.seeds).fit_transform(planted.counts)
    for topic, columns in enumerate(planted.seeds):
        has_seed = planted.counts[:, columns].sum(axis=1) > 0
        assert shares[~has_seed, topic].sum() <= 2.501 * shares[has_seed, topic].sum()


@pytest.mark.parametrize("subjects", [1, 2, 3, 6])
def test_the_number_of_unseeded_topics_is_the_planted_one(subjects):
    from sklearn.feature_extraction.text import CountVectorizer

    found = find_subjects(
        sparse.csr_array(CountVectorizer(binary=True).fit_transform(chatter(900, subjects)))
    )
    assert (len(found.weights) if found else 1) == subjects


def test_a_sample_does_not_depend_on_the_order_of_the_comments():
    counts = plant(comments=500).counts
    order = np.random.default_rng(0).permutation(500)
    rows = sample_rows(counts, 2000)
    assert 2000 <= counts[rows].sum() < 2050 and set(order[sample_rows(counts[order], 2000)]) == set(rows)


@pytest.mark.parametrize(("name", "unrelated"), [("CitySearch", ["Apple"]), ("M-ABSA", ["films"])])
def test_real_labelled_text_amid_four_times_as_much_else(shared_data, name, unrelated):
    table, seeds = mix(shared_data, name, unrelated), LABELLED[name].seeds
    shares = pd.DataFrame(fit_topics(tokenise(table["text"]), seeds=seeds).share_table()[list(seeds)])
    scores = mixed_scores(table["labels"], shares)
    assert scores["off_topic"].sum() <= 0.1 and scores["ratio"].between(1 / 2.5, 2.5).all()
    assert scores["top_50"].mean() >= 0.75
