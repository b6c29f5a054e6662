import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special

from nlp.drift import smooth_random_walk, update_words


def walk_precision(steps):
    difference = np.diff(np.eye(len(steps) + 1), axis=0)
    return difference.T @ (difference / steps[:, None])


@given(st.integers(1, 8), st.integers(0, 1000))
def test_the_smoother_equals_the_dense_posterior_mean(length, seed):
    generator = np.random.default_rng(seed)
    observed, steps = generator.normal(size=length), generator.uniform(0.01, 3, length - 1)
    precision = generator.exponential(size=length) * (generator.random(length) < 0.7)
    precision[generator.integers(length)] += 1
    exact = np.linalg.solve(np.diag(precision) + walk_precision(steps), precision * observed)
    np.testing.assert_allclose(smooth_random_walk(observed, precision, steps), exact, atol=1e-9)


def test_word_updates_reach_the_posterior_mode():
    counts = np.random.default_rng(0).poisson([[30, 2, 9], [12, 9, 9], [1, 25, 9], [0, 40, 9]]).astype(float)
    steps, pseudo_counts = np.array([0.2, 1.0, 0.2]), np.ones((1, 3))
    padded = counts + counts.sum(axis=1, keepdims=True) / counts.sum()

    def loss(flat):
        logits = flat.reshape(4, 3)
        roughness = (logits * (walk_precision(steps) @ logits)).sum() / 2
        return roughness - (padded * special.log_softmax(logits, axis=1)).sum()

    mode = special.softmax(optimize.minimize(loss, np.zeros(12)).x.reshape(4, 3), axis=1)
    probabilities = np.full((4, 1, 3), 1 / 3)
    for _ in range(50):
        probabilities = update_words(probabilities, counts[:, None], pseudo_counts, steps)
    np.testing.assert_allclose(probabilities[:, 0], mode, atol=0.002)
