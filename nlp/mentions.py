"""Which generation a comment is about. `launches` is a table: generation, launch and, optionally, aliases."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import pandas as pd

from nlp.languages import UNSPACED
from nlp.slices import as_datetimes

PRELAUNCH_DAYS = 90
RULES = ("given", "named", "upcoming", "latest", "none")

# Scripts without spaces, and Korean with its particles, run straight on from a product's name.
_WORD_CHARACTER = f"[^\\W_{UNSPACED}\uac00-\ud7a3]"
_SEPARATORS = r"[\s_\-‐–]"


def named_generation(texts: Iterable[object], launches: pd.DataFrame) -> np.ndarray:
    """The newest generation that each text names, or None, as an array of objects.

    Names and aliases match as whole words, the longest first, so "iPhone 5s" does not name "iPhone 5".
    Case does not matter, nor does the space in "iPhone 5".
    """
    ordered = _oldest_first(launches)
    ranks = _ranks_by_spelling(ordered)
    pattern = _any_of(tuple(ranks))
    rank_of = {_key(spelling): rank for spelling, rank in ranks.items()}

    def newest(text: object) -> int:
        named = pattern.findall(_fold(text)) if isinstance(text, str) else []
        return max((rank_of[_key(name)] for name in named), default=-1)

    names = np.array([*ordered["generation"], None], dtype=object)
    return names[np.fromiter(map(newest, texts), dtype=np.int64)]


def assign_generations(
    posted_at: Iterable[object],
    given: Iterable[object] | None,
    named: Iterable[object] | None,
    launches: pd.DataFrame,
) -> pd.DataFrame:
    """Each comment's `generation`, and the first `rule` that gave it one. Both columns are categorical.

    given      its own column or its source's setting, if that is or names a known generation
    named      the result of `named_generation`
    upcoming   the next generation, if it launches within 90 days
    latest     the newest one launched
    none       undated, or long before the first launch: the generation is missing
    """
    ordered = _oldest_first(launches)
    days = as_datetimes(posted_at).astype("datetime64[D]")
    launch_days = as_datetimes(ordered["launch"]).astype("datetime64[D]")
    dated = ~np.isnat(days)
    launched = np.searchsorted(launch_days, days, side="right")
    next_launch = np.append(launch_days, np.datetime64("NaT", "D"))[launched]
    soon = next_launch - days <= np.timedelta64(PRELAUNCH_DAYS, "D")
    candidates = [
        _ranks(given, ordered, len(days)),
        _ranks(named, ordered, len(days)),
        np.where(soon, np.searchsorted(launch_days, next_launch, side="right") - 1, -1),
        np.where(dated, launched - 1, -1),
    ]
    applies = [ranks >= 0 for ranks in candidates]
    return pd.DataFrame(
        {
            "generation": pd.Categorical.from_codes(
                np.select(applies, candidates, -1), ordered["generation"]
            ),
            "rule": pd.Categorical.from_codes(np.select(applies, range(4), 4), RULES),
        },
        index=posted_at.index if isinstance(posted_at, pd.Series) else None,
    )


def assign_launches(given: pd.Series, named: pd.Series, launches: pd.DataFrame) -> pd.DataFrame:
    """As `assign_generations`, for a catalogue, where a date does not tell which launch is meant.

    A comment that is `given` to a product which is not listed goes to none, whatever it names.
    """
    ordered = _oldest_first(launches)
    rank_of = {_key(spelling): rank for spelling, rank in _ranks_by_spelling(ordered).items()}
    exact = {name: rank for rank, name in enumerate(ordered["generation"])}
    codes, names = pd.factorize(given.fillna(named))
    ranks = np.array([*(exact.get(name, rank_of.get(_key(_fold(name)), -1)) for name in names), -1])[codes]
    rules = np.where(ranks < 0, RULES.index("none"), given.isna().to_numpy(int))
    return pd.DataFrame(
        {
            "generation": pd.Categorical.from_codes(ranks, ordered["generation"]),
            "rule": pd.Categorical.from_codes(rules, RULES),
        },
        index=given.index,
    )


def _oldest_first(launches: pd.DataFrame) -> pd.DataFrame:
    """Of two launched on the same day, the one listed later counts as newer."""
    return launches.iloc[np.argsort(as_datetimes(launches["launch"]), kind="stable")]


def _ranks(values: Iterable[object] | None, ordered: pd.DataFrame, count: int) -> np.ndarray:
    if values is None:
        return np.full(count, -1)
    codes, distinct = pd.factorize(values if isinstance(values, pd.Series) else pd.Series(list(values)))
    rank_of = {name: rank for rank, name in enumerate(ordered["generation"])}
    resolved = named_generation(map(str, distinct), ordered)
    ranks = [
        rank_of.get(value, rank_of.get(name, -1)) for value, name in zip(distinct, resolved, strict=True)
    ]
    return np.array([*ranks, -1])[codes]


def _ranks_by_spelling(ordered: pd.DataFrame) -> dict[str, int]:
    spellings = []
    for rank, aliases in enumerate(ordered.get("aliases", ())):
        if isinstance(aliases, Iterable):
            spellings += [(alias, rank) for alias in ([aliases] if isinstance(aliases, str) else aliases)]
    spellings += [(name, rank) for rank, name in enumerate(ordered["generation"])]
    return {_fold(str(name)): rank for name, rank in spellings if _key(_fold(str(name)))}


def _fold(text: str) -> str:
    if text.isascii():
        return text.lower()
    return unicodedata.normalize("NFKC", re.sub("[™®]", "", text)).replace("’", "'").lower()


def _key(spelling: str) -> str:
    return re.sub(_SEPARATORS, "", spelling)


@lru_cache(maxsize=4)  # comments come in many batches
def _any_of(spellings: tuple[str, ...]) -> re.Pattern[str]:
    """Names are grouped by their first two letters, so that few of a catalogue's thousands are ever tried."""
    groups: dict[str, dict[str, list[str]]] = {}
    for spelling in sorted(spellings, key=lambda spelling: -len(_key(spelling))):
        initial, rest = _name_pattern(spelling)
        groups.setdefault(initial, {}).setdefault(_key(spelling)[1:2], []).append(rest)

    def by_second_letter(rests: dict[str, list[str]]) -> str:
        return "|".join(
            f"(?={_SEPARATORS}{{0,3}}{re.escape(second)})(?:{'|'.join(rests[second])})" for second in rests
        )

    pattern = "|".join(f"{initial}(?:{by_second_letter(rests)})" for initial, rests in groups.items())
    return re.compile(pattern or "(?!)")


def _name_pattern(spelling: str) -> tuple[str, str]:
    """For its first letter and for the rest. Starting with plain text lets the search skip ahead quickly."""
    first, *rest = re.findall(r"\d+|(?:(?!" + _SEPARATORS + r")\D)+", spelling)
    initial, pattern = re.escape(first[0]), re.escape(first[1:])
    if re.match(_WORD_CHARACTER, first):
        initial += f"(?<!{_WORD_CHARACTER}{initial})"
    for before, part in zip([first, *rest], rest, strict=False):
        # "iPhone 5 s" is as likely "iPhone 5" and a stray letter, so a gap is not allowed after a number.
        joined = before[-1].isdigit() and before + part in spelling
        pattern += ("" if joined else _SEPARATORS + "{0,3}") + re.escape(part)
    last = [first, *rest][-1][-1]
    if last.isdigit():
        pattern += r"(?!\.\d)"
    return initial, pattern + (f"(?!{_WORD_CHARACTER})" if re.match(_WORD_CHARACTER, last) else "")
