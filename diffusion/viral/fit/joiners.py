"""A log of joiners alone: draws from a steady campaign and from a feed, in proportion to their evidence."""

from dataclasses import replace

import numpy as np

from diffusion.viral.data.snapshot import Snapshot
from diffusion.viral.fit.averaging import PARTICLES, draws_by_evidence
from diffusion.viral.fit.feed import FeedModel
from diffusion.viral.fit.tree import Tree, fit_tree
from diffusion.viral.model import Response, Saturation
from diffusion.viral.priors import FEED_LOG_ODDS


def fit_joiners(snapshot: Snapshot, rng: np.random.Generator) -> Tree:
    feed = FeedModel(snapshot)
    of_steady, of_feed = feed.log_evidences()
    _, feed_draws = draws_by_evidence([of_steady, of_feed + FEED_LOG_ODDS])
    if feed_draws == 0:
        return fit_tree(snapshot, rng)
    if feed_draws == PARTICLES:
        return feed.draw(rng)
    return _mixed(fit_tree(snapshot, rng), feed.draw(rng), rng.permutation(PARTICLES) < feed_draws)


def _mixed(steady: Tree, feed: Tree, is_feed: np.ndarray) -> Tree:
    def pick(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.where(is_feed, second.T, first.T).T

    # Components of no weight give the steady waits as many as the feed's. Any rate will do for them.
    missing = feed.response.weights.shape[1] - steady.response.weights.shape[1]
    response = {}
    for name, values in vars(steady.response).items():
        padding = [(0, missing if axis == 1 else 0) for axis in range(values.ndim)]
        padded = np.pad(values, padding, "edge") if name == "rates" else np.pad(values, padding)
        response[name] = pick(padded, getattr(feed.response, name))
    saturation = map(pick, vars(steady.saturation).values(), vars(feed.saturation).values())
    return Tree(
        invitations=pick(steady.invitations, feed.invitations),
        first_rate=pick(steady.first_rate, feed.first_rate),
        shape=pick(steady.shape, feed.shape),
        saturation=Saturation(*saturation),
        response=Response(**response),
        decay=feed.decay and replace(feed.decay, exponent=feed.decay.exponent * is_feed),
        spreaders=feed.spreaders and replace(feed.spreaders, share=feed.spreaders.share * is_feed),
        feed_weight=float(is_feed.mean()),
    )
