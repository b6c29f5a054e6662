"""Simulated forum comments about phones, with planted topics, drift and tone."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nlp.errors import TextInputError
from nlp.slices import as_datetimes

TOPICS = ("attribute", "emotion", "recommend", "others")

_SENTENCES = {
    "attribute": (
        "they changed the {seed} and the {word}, but the {drifting} is the same.",
        "how does the {seed} compare, and what about the {word} and the {drifting}?",
        "the specs list a larger {seed}, another {word} and a {drifting}.",
        "I measured the {word}, the {other} and the {drifting}.",
    ),
    "emotion": (
        "this is {seed}, really {word} and {drifting}.",
        "it looks {word} and feels {drifting}, just {seed}.",
        "my first impression: {seed}. It is {word}, even {drifting}.",
        "{word}, {other} and quite {drifting}.",
    ),
    "recommend": (
        "{seed} with the {word} and the {drifting}.",
        "{seed}, whatever the {word} or the {drifting} costs.",
        "{seed} at this price, given the {drifting} and the {word}.",
        "does the shop offer a {word}, a {other} or a {drifting}?",
    ),
    "others": (
        "the {word} was on the {drifting} before the {other}.",
        "has anyone seen the {word} from yesterday's {drifting}?",
        "there is another {word} about the {other} on the {drifting}.",
    ),
}
_SEED_PHRASES = {
    "attribute": ("camera", "screen", "battery", "RAM"),
    "emotion": ("good", "great", "the best", "bad", "worse", "the worst"),
    "recommend": (
        *("buy it", "I bought it", "my advice is to get it", "I recommend it", "you should get it"),
        *("do not buy it", "I should have waited", "my advice is to wait", "I cannot recommend it"),
    ),
    "others": ("",),
}
STEADY_WORDS = {
    "attribute": ("modem", "processor", "speaker", "lens", "sensor", "microphone", "display", "chip"),
    "emotion": ("lovely", "beautiful", "wonderful", "superb", "awful", "ugly", "terrible", "horrible"),
    "recommend": ("discount", "warranty", "deposit", "refund", "voucher", "tariff", "bundle", "rebate"),
    "others": ("keynote", "rumour", "thread", "interview", "review", "trailer", "article", "announcement"),
}
# Each topic moves from its early words to its late ones as time passes.
EARLY_WORDS = {
    "attribute": ("keypad", "stylus", "trackball"),
    "emotion": ("neat", "splendid", "lame", "lousy"),
    "recommend": ("contract", "coupon", "catalogue"),
    "others": ("blog", "newsletter", "radio"),
}
LATE_WORDS = {
    "attribute": ("notch", "gyroscope", "telephoto"),
    "emotion": ("gorgeous", "awesome", "dreadful", "pathetic"),
    "recommend": ("subscription", "preorder", "cashback"),
    "others": ("podcast", "livestream", "vlog"),
}
# These are kept for writers who dislike the product, and the rest of their lists for those who like it.
_NEGATIVE = {
    *_SEED_PHRASES["emotion"][3:],
    *_SEED_PHRASES["recommend"][5:],
    *STEADY_WORDS["emotion"][4:],
    *EARLY_WORDS["emotion"][2:],
    *LATE_WORDS["emotion"][2:],
}
_FOCUS = 1.5  # the Dirichlet concentration of a comment's shares about the given ones


def simulate_comments(
    posted_at: Iterable[object],
    generations: Sequence[str | None] | None = None,
    shares: ArrayLike = (0.25, 0.25, 0.25, 0.25),
    *,
    positive: ArrayLike = 0.65,
    mention_rate: float = 0.5,
    seed: int = 0,
) -> pd.DataFrame:
    """A comment per date: posted_at, text, the share of its sentences on each of `TOPICS`, and its tone.

    `shares` are the expected topic shares in that order, and `positive` is the chance that the writer likes
    the product: each is given once for all comments, or for each. The tone is 1 or -1 where a comment voices
    an emotion, and otherwise 0. A comment opens with its name in `generations` with probability
    `mention_rate`. The volume is whatever the dates make it.
    """
    generator = np.random.default_rng(seed)
    dates = as_datetimes(posted_at)
    expected = np.asarray(shares, dtype=float)
    if expected.shape not in ((len(TOPICS),), (len(dates), len(TOPICS))) or not (expected >= 0).all():
        raise TextInputError(f"shares must be {len(TOPICS)} numbers from 0, or a row of them per comment.")
    expected = np.broadcast_to(expected / expected.sum(axis=-1, keepdims=True), (len(dates), len(TOPICS)))
    own = generator.gamma(_FOCUS * expected) + 1e-12 * expected
    sentences = generator.multinomial(generator.integers(1, 4, len(dates)), own / own.sum(axis=1)[:, None])
    named = generator.random(len(dates)) < mention_rate
    likes = generator.random(len(dates)) < np.asarray(positive, dtype=float)
    names = [None] * len(dates) if generations is None else list(generations)
    texts = []
    for at, (lateness, name) in enumerate(zip(_lateness(dates), names, strict=True)):
        topics = [topic for topic, count in zip(TOPICS, sentences[at], strict=True) for _ in range(count)]
        text = " ".join(_sentence(topic, lateness, likes[at], generator) for topic in topics)
        texts.append(f"{name}: {text}" if named[at] and isinstance(name, str) else text)
    truth = dict(zip(TOPICS, (sentences / sentences.sum(axis=1, keepdims=True)).T, strict=True))
    tone = np.where(likes, 1, -1) * (truth["emotion"] > 0)
    return pd.DataFrame({"posted_at": dates, "text": texts, **truth, "tone": tone})


def _lateness(dates: np.ndarray) -> np.ndarray:
    """0 for the first date and 1 for the last; a half if undated."""
    series = pd.Series(dates)
    return ((series - series.min()) / (series.max() - series.min())).fillna(0.5).to_numpy()


def _sentence(topic: str, lateness: float, likes: bool, generator: np.random.Generator) -> str:
    draws = iter(generator.random(6).tolist())

    def pick(options: Sequence[str], besides: str | None = None) -> str:
        if not _NEGATIVE.isdisjoint(options):
            options = [option for option in options if (option in _NEGATIVE) != likes]
        options = [option for option in options if option != besides]
        return options[int(next(draws) * len(options))]

    drifting = pick((LATE_WORDS if next(draws) < lateness else EARLY_WORDS)[topic])
    word = pick(STEADY_WORDS[topic])
    text = pick(_SENTENCES[topic]).format(
        seed=pick(_SEED_PHRASES[topic]), word=word, other=pick(STEADY_WORDS[topic], word), drifting=drifting
    )
    return text[0].upper() + text[1:]
