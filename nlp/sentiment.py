"""How positive or negative each comment is, by VADER (Hutto and Gilbert 2014)."""

from __future__ import annotations

import string
from collections.abc import Iterable
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from nlp.languages import check_language, language_name

if TYPE_CHECKING:
    from vaderSentiment.vaderSentiment import SentimentIntensityAnalyzer

VADER = "VADER"

# The thresholds that VADER's authors recommend.
POSITIVE_FROM = 0.05
NEGATIVE_FROM = -0.05

# The shares of labelled complaints called positive, and of praise not called so: benchmarks/tone_accuracy.py.
MEASURED = {VADER: (0.27, 0.09), "distilbert/distilbert-base-uncased-finetuned-sst-2-english": (0.02, 0.17)}

# VADER's time is quadratic in the number of words, and it spells each emoji out as several.
_MAX_CHARACTERS = 2000
_MAX_WORDS = 200
_MAX_EMOJI = 30


def score_sentiment(texts: Iterable[object]) -> np.ndarray:
    """VADER's compound score, from -1 to 1, of the first 200 words of each text. Missing text scores 0."""
    analyser = _analyser()
    return np.array([_score(text, analyser) if isinstance(text, str) else 0.0 for text in texts], dtype=float)


def sentiment_warnings(language: str) -> list[str]:
    """A warning where VADER does not apply, which is to every language but English."""
    code = check_language(language)
    if code == "en":
        return []
    return [f"Sentiment is scored for English only, so it says little of comments in {language_name(code)}."]


def accuracy_note(scorer: str) -> str:
    """How far to trust a scorer, in a sentence."""
    if scorer not in MEASURED:
        return "Tone is rough, and we have not measured this model: read some comments to check it."
    complaints, praise = MEASURED[scorer]
    return (
        f"Tone is rough: on labelled phone reviews, {VADER if scorer == VADER else 'this model'} called "
        f"{complaints:.0%} of the complaints positive and missed {praise:.0%} of the praise."
    )


@cache
def _analyser() -> SentimentIntensityAnalyzer:
    from vaderSentiment.vaderSentiment import SentimentIntensityAnalyzer

    return SentimentIntensityAnalyzer()


def _score(text: str, analyser: SentimentIntensityAnalyzer) -> float:
    # VADER knows "isn't" only with the straight apostrophe, which phones do not type.
    text = " ".join(text[:_MAX_CHARACTERS].replace("’", "'").split()[:_MAX_WORDS])
    emoji = [] if text.isascii() else [at for at, letter in enumerate(text) if letter in analyser.emojis]
    if len(emoji) > _MAX_EMOJI:
        text = text[: emoji[_MAX_EMOJI]]
    known = analyser.lexicon
    if emoji or any(
        word in known or word.strip(string.punctuation) in known for word in text.lower().split()
    ):
        return analyser.polarity_scores(text)["compound"]
    return 0.0
