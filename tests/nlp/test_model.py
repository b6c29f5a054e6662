import io
from concurrent.futures import ThreadPoolExecutor
from copy import copy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import optimize, special
from sklearn.base import clone

from benchmarks.topic_cases import plant, recovery
from nlp import inference
from nlp.errors import TextInputError
from nlp.model import LabeledDynamicTopicModel
from nlp.topics import TopicFit


@pytest.fixture(scope="module")
def planted():
    return plant(comments=3000, words=300, drift=0.3, overlap=0.05)


@pytest.fixture(scope="module")
def model(planted):
    return LabeledDynamicTopicModel(seeds=planted.seeds).fit(planted.counts, times=planted.slices)


def test_planted_topics_and_both_drifts_are_recovered(planted, model):
    found = recovery(planted, model, model.transform(planted.counts, times=planted.slices))
    assert model.converged_
    assert found["shares"] > 0.85 and found["words"] > 0.9
    assert found["word_drift"] > 0.8 and found["prevalence_drift"] > 0.9
    assert found["prevalence_error"] < 0.04


def test_a_rare_topic_keeps_its_meaning_while_all_words_are_replaced():
    generator = np.random.default_rng(0)
    lateness = np.sort(generator.random(3000))
    tokens = generator.multinomial(10, generator.dirichlet([0.4, 0.4, 0.06, 0.4], 3000))
    comment, topic = np.divmod(np.repeat(np.arange(tokens.size), tokens.ravel()), 4)
    word = 1 + (90 * lateness[comment]).astype(int) + generator.integers(30, size=len(topic))
    word[(generator.random(len(topic)) < 0.05) & (topic < 3)] = 0
    counts = np.zeros((3000, 4 * 121))
    np.add.at(counts, (comment, 121 * topic + word), 1)
    model = LabeledDynamicTopicModel(seeds=[[0], [121], [242]])
    shares = model.fit_transform(counts, times=np.floor(16 * lateness) / 3)
    assert np.corrcoef(shares.T, tokens.T).diagonal(4).min() > 0.9


def log_chance(model, counts, times):
    """The mean log probability of the words, with each comment's shares taken from its slice."""
    distinct, slices = np.unique(times, return_inverse=True)
    words, means = model.at(distinct)
    chances = np.einsum("tk,tkv->tv", special.softmax(means, axis=1), words)
    entries = counts.tocoo()
    return np.average(np.log(chances[slices[entries.row], entries.col]), weights=entries.data)


def test_drift_predicts_unseen_comments_better_than_a_static_fit(planted):
    train, test = planted.counts[::2], planted.counts[1::2]
    model = LabeledDynamicTopicModel(seeds=planted.seeds)
    drifting = log_chance(model.fit(train, times=planted.slices[::2]), test, planted.slices[1::2])
    assert drifting > log_chance(model.fit(train), test, planted.slices[1::2]) + 0.1


def test_a_seed_belongs_to_its_topic_alone_in_every_slice(planted, model):
    for topic, columns in enumerate(planted.seeds):
        seeds = model.components_[:, :, columns]
        assert (seeds[:, topic] > 0).all() and not np.delete(seeds, topic, axis=1).any()


def test_shares_are_close_to_the_posterior_mode_before_any_goes_to_the_background(planted, model):
    model = copy(model)
    model.support_weight_, model.seedless_ = 0, None
    weights = np.ones(planted.counts.shape[1])
    weights[np.ravel(planted.seeds)] = model.seed_weight
    shares = model.transform(planted.counts[:30], times=planted.slices[:30])

    def loss(logits, counts, at):
        distance = ((logits - model.prevalence_[at]) ** 2).sum() / (2 * model.spread)
        return distance - counts @ np.log(special.softmax(logits) @ model.components_[at])

    modes = [
        special.softmax(optimize.minimize(loss, np.zeros(4), (row * weights, at)).x)
        for row, at in zip(planted.counts[:30].toarray(), planted.slices, strict=False)
    ]
    assert np.abs(shares - modes).mean() < 0.02


def test_threads_change_nothing_and_shard_size_only_rounding(planted, model, monkeypatch):
    def backwards_in_threads(function, arguments):
        with ThreadPoolExecutor(3) as pool:
            return list(pool.map(lambda each: function(*each), arguments[::-1]))[::-1]

    def in_turn(function, arguments):
        assert len(arguments) == 8
        return [function(*each) for each in arguments]

    monkeypatch.setattr(inference, "SHARD_COMMENTS", 400)
    first, second = (
        clone(model).fit(planted.counts, times=planted.slices, map_shards=how).components_
        for how in (in_turn, backwards_in_threads)
    )
    np.testing.assert_array_equal(first, second)
    np.testing.assert_allclose(first, model.components_, atol=1e-5)


def test_scoring_leaves_the_model_unchanged_and_each_comment_stands_alone(planted, model):
    before = {name: array.copy() for name, array in model.to_arrays().items()}
    times = np.resize([-5, 0, 2.5, np.nan, 99], 50)
    shares = model.transform(planted.counts[:50], times=times)
    np.testing.assert_equal(model.to_arrays(), before)
    np.testing.assert_array_equal(model.transform(planted.counts[7:8], times=times[7:8]), shares[7:8])


def test_an_empty_slice_lies_between_its_neighbours(planted):
    kept = planted.slices != 3
    model = LabeledDynamicTopicModel(seeds=planted.seeds).fit(
        planted.counts[kept], times=planted.slices[kept]
    )
    words, means = model.at([2, 3, 4])
    np.testing.assert_allclose(means[1], (means[0] + means[2]) / 2)
    assert np.corrcoef(words[1].ravel(), planted.words[3].ravel())[0, 1] > 0.85


def test_the_random_state_matters_only_between_unseeded_topics(planted, model):
    def words(topics, state):
        settings = {"n_topics": topics, "random_state": state, "max_iter": 6}
        return clone(model).set_params(**settings).fit(planted.counts[:500]).components_

    np.testing.assert_array_equal(words(4, 0), words(4, 1))
    np.testing.assert_array_equal(words(5, 1), words(5, 1))
    assert not np.array_equal(words(5, 0), words(5, 1))


@pytest.mark.parametrize("state", [0, 1])
def test_topics_are_found_without_any_seeds(planted, state):
    shares = LabeledDynamicTopicModel(random_state=state).fit_transform(planted.counts, times=planted.slices)
    assert np.corrcoef(shares.T, planted.shares.T)[:4, 4:].max(axis=0).min() > 0.8


def test_save_and_load(planted, model):
    stream = io.BytesIO()
    np.savez_compressed(stream, **model.to_arrays())
    loaded = LabeledDynamicTopicModel.from_arrays(np.load(io.BytesIO(stream.getvalue()), allow_pickle=False))
    assert loaded.get_params() == model.get_params()
    np.testing.assert_array_equal(loaded.transform(planted.counts), model.transform(planted.counts))
    with pytest.raises(TextInputError, match="damaged"):
        TopicFit.load(io.BytesIO(stream.getvalue()[:500]))
    with pytest.raises(TextInputError, match="newer"):
        LabeledDynamicTopicModel.from_arrays(model.to_arrays() | {"version": np.array(99)})


@pytest.mark.parametrize(
    ("settings", "counts", "message"),
    [
        ({"seeds": [[0], [0]]}, [[1, 1]], "seeds two topics"),
        ({"seeds": [[5]]}, [[1, 1]], "a seed's column"),
        ({"n_topics": 1}, [[1, 1]], "n_topics"),
        ({"spread": 0}, [[1, 1]], "spread"),
        ({}, [[1, -1]], "table of counts"),
    ],
)
def test_bad_settings_and_data_are_named(settings, counts, message):
    with pytest.raises(TextInputError, match=message):
        LabeledDynamicTopicModel(**settings).fit(np.array(counts))


@given(
    arrays(int, (6, 5), elements=st.sampled_from([0, 0, 0, 1, 3, 5000])),
    arrays(float, 6, elements=st.sampled_from([np.nan, 0, 0.001, 1, 500])),
)
def test_any_counts_give_proper_distributions(counts, times):
    model = LabeledDynamicTopicModel(4, seeds=[[0], [1]], max_iter=20)
    shares = model.fit_transform(counts, times=times)
    np.testing.assert_allclose(shares.sum(axis=1), 1, atol=1e-5)
    np.testing.assert_allclose(model.components_.sum(axis=2), 1, atol=1e-4)
