"""Seed words: the few words that fix what each named topic is about."""

import unicodedata
from collections.abc import Mapping, Sequence
from numbers import Integral

from nlp.errors import TextInputError

Seeds = Mapping[str, Sequence[str]]

# Li and Terui (2021), section 4.2.
DEFAULT_SEEDS: Seeds = {
    "attribute": ("camera", "screen", "battery", "ram"),
    "emotion": ("bad", "good", "great", "worse", "worst", "best"),
    "recommend": ("buy", "bought", "advice", "recommend", "should"),
}
UNSEEDED_NAME = "others"
MOST_TOPICS = 100


def check_seeds(seeds: Seeds | None) -> dict[str, list[str]]:
    """Seeds as lists without repeats; the paper's for None. A topic with an empty list is unseeded."""
    if seeds is None:
        seeds = DEFAULT_SEEDS
    if not isinstance(seeds, Mapping):
        raise TextInputError('seeds must map each topic to its words, such as {"price": ["cheap", "cost"]}.')
    checked: dict[str, list[str]] = {}
    owners: dict[str, str] = {}
    for topic, words in seeds.items():
        if not isinstance(topic, str) or not topic.strip():
            raise TextInputError(f"a topic needs a name in words, not {topic!r}.")
        if not isinstance(words, list | tuple) or not all(isinstance(w, str) and w.strip() for w in words):
            raise TextInputError(
                f'the seeds of topic {topic!r} must be a list of words, such as ["camera", "battery life"], '
                f"not {words!r}."
            )
        checked[topic] = []
        for word in words:
            key = " ".join(unicodedata.normalize("NFKC", word).lower().split())
            if key not in owners:
                owners[key] = topic
                checked[topic].append(word.strip())
            elif owners[key] != topic:
                raise shared_seed_error(word, owners[key], topic)
    return checked


def shared_seed_error(word: str, first: str, second: str) -> TextInputError:
    return TextInputError(
        f"the word {word!r} seeds two topics, {first!r} and {second!r}. A seed always belongs to one topic, "
        "so remove it from the other."
    )


def topic_names(seeds: Seeds, unseeded: int = 1) -> list[str]:
    """The named topics, then `others`, `others_2` and so on.

    A topic listed without seeds is one of the `unseeded`, so `others = []` adds nothing to the default.
    """
    check_count("unseeded", unseeded, 0, MOST_TOPICS)
    names = list(seeds)
    missing = max(unseeded - sum(not words for words in seeds.values()), 0)
    spare = [UNSEEDED_NAME, *(f"{UNSEEDED_NAME}_{number}" for number in range(2, len(names) + missing + 1))]
    names += [name for name in spare if name not in seeds][:missing]
    if not 2 <= len(names) <= MOST_TOPICS:
        raise TextInputError(
            f"there must be 2 to {MOST_TOPICS} topics, not {len(names)}. Change the seeds or the number of "
            "unseeded topics."
        )
    return names


def check_count(name: str, value: object, lowest: int, highest: int = 2**31 - 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not lowest <= int(value) <= highest:
        raise TextInputError(f"{name} must be a whole number from {lowest} to {highest:,}, not {value!r}.")
