"""Simulated forum comments about phones, with planted topics and drift, for tests and the demo."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from nlp.errors import TextInputError
from nlp.slices import as_datetimes

TOPICS = ("attribute", "emotion", "recommend", "others")

# Besides its slots a sentence holds only stop words, so each word below belongs to one topic.
_SENTENCES = {
    "attribute": (
        "the {seed} and the {word} are just as on the {drifting} one",
        "how is the {seed} with the {drifting} {word}?",
        "is there more {word} and {drifting} for the {seed}?",
        "what about the {word}, the {word} and the {drifting}?",
    ),
    "emotion": (
        "this is {seed}, really {word} and {drifting}",
        "so {word} and {drifting}, it is just {seed}",
        "it was {seed} at first and now it is {word}, even {drifting}",
        "{word}, {word} and quite {drifting}",
    ),
    "recommend": (
        "{seed} with the {word} and a {drifting}",
        "{seed} before the {word} or after the {drifting}?",
        "{seed} if there is a {drifting} or a {word}",
        "is there a {word} or a {drifting} with the {word}?",
    ),
    "others": (
        "the {word} was on the {drifting} before the {word}",
        "does anyone have the {word} from the {drifting}?",
        "there is another {word} about the {word} on the {drifting}",
    ),
}
_SEED_PHRASES = {
    "attribute": ("camera", "screen", "battery", "ram"),
    "emotion": ("bad", "good", "great", "worse", "the worst", "the best"),
    "recommend": ("buy it", "I bought it", "my advice: get it", "I recommend it", "you should get it"),
    "others": ("",),
}
STEADY_WORDS = {
    "attribute": ("storage", "processor", "speaker", "lens", "sensor", "resolution", "brightness", "memory"),
    "emotion": ("lovely", "awful", "beautiful", "ugly", "wonderful", "terrible", "superb", "horrible"),
    "recommend": ("discount", "warranty", "bargain", "refund", "voucher", "sale", "bundle", "rebate"),
    "others": ("keynote", "rumour", "thread", "interview", "review", "leak", "article", "announcement"),
}
# Each topic moves from its early words to its late ones as time passes.
EARLY_WORDS = {
    "attribute": ("keypad", "stylus", "infrared"),
    "emotion": ("neat", "lame", "nifty"),
    "recommend": ("contract", "coupon", "catalogue"),
    "others": ("blog", "newsletter", "radio"),
}
LATE_WORDS = {
    "attribute": ("oled", "wireless", "telephoto"),
    "emotion": ("iconic", "dreadful", "gorgeous"),
    "recommend": ("subscription", "preorder", "cashback"),
    "others": ("podcast", "livestream", "vlog"),
}
_FOCUS = 1.5  # the Dirichlet concentration of a comment's shares about the given ones


def simulate_comments(
    posted_at: Iterable[object],
    generations: Sequence[str | None] | None = None,
    shares: object = (0.25, 0.25, 0.25, 0.25),
    *,
    mention_rate: float = 0.5,
    seed: int = 0,
) -> pd.DataFrame:
    """A comment per date: posted_at, text, and the share of its sentences on each of `TOPICS`.

    `shares` are the expected topic shares in that order, one row for all comments or a row for each.
    A comment opens with the name in `generations` with probability `mention_rate`. The volume is whatever
    the dates make it.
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
    names = [None] * len(dates) if generations is None else list(generations)
    texts = []
    for counts, lateness, name, is_named in zip(sentences, _lateness(dates), names, named, strict=True):
        topics = [topic for topic, count in zip(TOPICS, counts, strict=True) for _ in range(count)]
        text = " ".join(_sentence(topic, lateness, generator) for topic in topics)
        texts.append(f"{name}: {text}" if is_named and isinstance(name, str) else text)
    truth = sentences / sentences.sum(axis=1, keepdims=True)
    return pd.DataFrame({"posted_at": dates, "text": texts, **dict(zip(TOPICS, truth.T, strict=True))})


def _lateness(dates: np.ndarray) -> np.ndarray:
    """0 for the first date and 1 for the last; a half if undated."""
    series = pd.Series(dates)
    return ((series - series.min()) / (series.max() - series.min())).fillna(0.5).to_numpy()


def _sentence(topic: str, lateness: float, generator: np.random.Generator) -> str:
    draws = iter(generator.random(6).tolist())

    def pick(options: Sequence[str]) -> str:
        return options[int(next(draws) * len(options))]

    drifting = pick((LATE_WORDS if next(draws) < lateness else EARLY_WORDS)[topic])
    text = pick(_SENTENCES[topic]).replace("{word}", pick(STEADY_WORDS[topic]), 1)
    text = text.format(seed=pick(_SEED_PHRASES[topic]), word=pick(STEADY_WORDS[topic]), drifting=drifting)
    return text[0].upper() + text[1:] + ("" if text.endswith("?") else ".")
