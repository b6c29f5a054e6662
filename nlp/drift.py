"""Random walks over time slices: the Kalman smoother, and the two kinds of drift that use it."""

import numpy as np


def smooth_random_walk(observed: np.ndarray, precision: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Posterior means of independent random walks along the first axis, each with a flat prior at its start.

    `observed` has noise of the given `precision`, which is zero where nothing was seen. `steps[t]` is the
    variance of the step from t to t + 1. The filter is in information form, so a flat prior is exact.
    """
    information = precision.copy()
    weighted = precision * observed
    carried = np.empty_like(information)
    for t, step in enumerate(steps.tolist()):
        carried[t] = 1 / (1 + step * information[t])
        information[t + 1] += carried[t] * information[t]
        weighted[t + 1] += carried[t] * weighted[t]
    smoothed = weighted
    smoothed[-1] /= np.maximum(information[-1], 1e-30)
    for t, step in reversed(list(enumerate(steps.tolist()))):
        smoothed[t] = carried[t] * (step * weighted[t] + smoothed[t + 1])
    return smoothed


def update_words(
    probabilities: np.ndarray, counts: np.ndarray, pseudo_counts: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    """One Newton step of the word logits towards their posterior mode, as probabilities.

    `probabilities` and `counts` are slice x topic x word; `pseudo_counts` is topic x word, and zero where
    a word is barred from a topic. The counts become Gaussian observations of the logits, to be smoothed.
    """
    totals = counts.sum(axis=2, keepdims=True) + np.float32(1e-6)
    counts = counts + pseudo_counts * (totals / totals.sum(axis=0))
    expected = probabilities * counts.sum(axis=2, keepdims=True)
    # A walk's level is free, so it can be put right at once.
    tiny = np.float32(1e-25)
    level = counts.sum(axis=0) / (expected.sum(axis=0) + tiny)
    expected *= level
    # More curvature than Newton's shortens the step where a word bursts, and leaves the mode where it is.
    precision = np.maximum(expected, (expected + counts) / 2) + tiny
    allowed = pseudo_counts > 0
    logits = np.log(probabilities * level + tiny)
    # A slice's logits can all shift at no cost in likelihood. They walk least when their mean stays put.
    logits -= logits.mean(axis=2, keepdims=True, where=allowed)
    weights = np.exp(smooth_random_walk(logits + (counts - expected) / precision, precision, steps)) * allowed
    return weights / weights.sum(axis=2, keepdims=True)


def update_prevalence(
    means: np.ndarray, gradient: np.ndarray, information: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    """One Newton step of the mean topic logits (slice x topic), from the comments' summed statistics."""
    precision = np.maximum(information, np.abs(gradient)) + 1e-9
    smoothed = smooth_random_walk(means + gradient / precision, precision, steps)
    return np.clip(smoothed - smoothed.mean(axis=1, keepdims=True), -8, 8)
