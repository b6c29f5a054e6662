"""From tokenised comments to a vocabulary, a fitted model and each comment's topic shares."""

from __future__ import annotations

import json
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import IO

import numpy as np
import pandas as pd
from scipy import sparse

from nlp.corpus import Tokens, read_corpus
from nlp.errors import TextInputError
from nlp.evidence import Evidence
from nlp.inference import MapShards
from nlp.languages import check_language, language_warnings
from nlp.model import LabeledDynamicTopicModel
from nlp.seeds import Seeds, check_count, check_seeds, topic_names
from nlp.slices import as_datetimes, check_slice, choose_slice, slice_starts, to_years
from nlp.sureness import sureness, wording
from nlp.vocabulary import Vocabulary, learn_vocabulary

# An unseeded topic needs a word of its own. This stands in where there is none, and matches no token.
PLACEHOLDER = "(none)"
_FEW_COMMENTS = 200
_LEAST_YEARS = 5
_MOST_DRIFT_SCALE = 100.0


@dataclass
class TopicFit:
    model: LabeledDynamicTopicModel
    vocabulary: Vocabulary
    names: list[str]  # of the topics, in the order of the columns of `shares`
    slice: str  # day, week, month, quarter or year
    language: str
    evidence: Evidence  # about each comment, in the order given
    slice_starts: np.ndarray  # the first day of each comment's slice; NaT if undated
    unmatched_seeds: dict[str, list[str]]  # by topic
    warnings: list[str]
    pipeline: str | None = None

    @property
    def shares(self) -> np.ndarray:
        """Comment x topic, float32."""
        return self.evidence.shares

    @property
    def empty(self) -> np.ndarray:
        """The comments without a modelled word. Their topic is unknown, so no mean should count them."""
        return self.evidence.empty

    def share_table(self) -> pd.DataFrame:
        return pd.DataFrame(self.shares, columns=self.names)

    def known_shares(self) -> pd.DataFrame:
        """NaN for the `empty` comments."""
        return pd.DataFrame(np.where(self.empty[:, None], np.float32("nan"), self.shares), columns=self.names)

    def applied_to(self, tokens: Tokens, posted_at: Iterable[object] | None = None) -> TopicFit:
        """The same topics, with the shares and warnings of other comments."""
        corpus = read_corpus(tokens)
        counts = self.vocabulary.count(corpus)
        starts = slice_starts(_dates(posted_at, len(corpus)), self.slice)
        shares = self.model.transform(counts, times=to_years(starts))
        evidence = _evidence(self.model, counts, shares, wording(corpus))
        warnings = language_warnings(corpus.written_counts(), self.language) + _empty_warnings(evidence.empty)
        return replace(self, evidence=evidence, slice_starts=starts, warnings=warnings)

    def save(self, file: IO[bytes]) -> None:
        """Write the topics in numpy's npz format, without anything about single comments."""
        np.savez_compressed(file, allow_pickle=False, **self.applied_to([]).to_arrays())

    @classmethod
    def load(cls, file: IO[bytes]) -> TopicFit:
        try:
            with np.load(file, allow_pickle=False) as stored:
                return cls.from_arrays(stored)
        except TextInputError:
            raise
        except (ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile, zlib.error) as error:
            raise TextInputError(
                "this is not a saved topic model, or it is damaged. Fit it again."
            ) from error

    def to_arrays(self) -> dict[str, np.ndarray]:
        """Everything as plain arrays with a `version`, which `numpy.savez` writes without pickle."""
        plain = ("names", "slice", "language", "pipeline", "unmatched_seeds", "warnings")
        document = {name: getattr(self, name) for name in plain} | {"vocabulary": asdict(self.vocabulary)}
        return (
            self.model.to_arrays()
            | self.evidence.to_arrays()
            | {
                "fit": np.frombuffer(json.dumps(document).encode(), dtype=np.uint8),
                "slice_starts": self.slice_starts,
            }
        )

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> TopicFit:
        model = LabeledDynamicTopicModel.from_arrays(arrays)
        document = json.loads(arrays["fit"].tobytes())
        document["vocabulary"] = Vocabulary(**document["vocabulary"])
        return cls(
            model, evidence=Evidence.from_arrays(arrays), slice_starts=arrays["slice_starts"], **document
        )


def fit_topics(
    tokens: Tokens,
    posted_at: Iterable[object] | None = None,
    *,
    seeds: Seeds | None = None,
    unseeded: int = 1,
    slice: str | None = None,
    language: str = "en",
    pipeline: str | None = None,
    min_count: int | None = None,
    seed: int = 0,
    map_shards: MapShards | None = None,
) -> TopicFit:
    """Learn the vocabulary and the topics of comments from `tokenise`, given its `language` and `pipeline`.

    `seeds` are the paper's by default; `{}` fits `unseeded` topics without any. The `slice` is chosen from
    the dates by default. Words seen under `min_count` times are dropped: by default ten, or fewer if that
    would lose over a tenth of the text. `map_shards(function, argument_tuples)` runs the per-comment step,
    and the result is the same wherever it runs.
    """
    seeds, language = check_seeds(seeds), check_language(language)
    names = topic_names(seeds, unseeded)
    check_slice(slice)
    check_count("seed", seed, 0)
    if min_count is not None:
        check_count("min_count", min_count, 1)

    corpus = read_corpus(tokens)
    dates = _dates(posted_at, len(corpus))
    warnings = language_warnings(corpus.written_counts(), language)
    vocabulary, counts = learn_vocabulary(corpus, seeds, language, min_count, pipeline)
    wordings = wording(corpus)
    del corpus
    if len(vocabulary) == len(vocabulary.seed_words):
        vocabulary = replace(vocabulary, lemmas=[PLACEHOLDER])
        counts.resize((counts.shape[0], len(vocabulary)))

    length = slice or choose_slice(dates)
    starts = slice_starts(dates, length)
    columns = [[at for at, topic in enumerate(vocabulary.seed_topics) if topic == name] for name in seeds]
    times = to_years(starts)
    model = LabeledDynamicTopicModel(len(names), seeds=columns, random_state=seed)
    scale = _drift_scale(times)
    model.set_params(word_drift=scale * model.word_drift, prevalence_drift=scale * model.prevalence_drift)
    shares = model.fit_transform(counts, times=times, map_shards=map_shards)
    evidence = _evidence(model, counts, shares, wordings)
    unmatched = _unmatched_seeds(vocabulary, counts)
    warnings += _seed_warnings(vocabulary, unmatched) + _size_warnings(evidence.empty, dates)
    return TopicFit(
        model, vocabulary, names, length, language, evidence, starts, unmatched, warnings, pipeline
    )


def _evidence(
    model: LabeledDynamicTopicModel, counts: sparse.csr_array, shares: np.ndarray, wordings: np.ndarray
) -> Evidence:
    return Evidence(shares, np.diff(counts.indptr) == 0, sureness(model, counts, shares), wordings)


def _dates(posted_at: Iterable[object] | None, count: int) -> np.ndarray:
    dates = np.full(count, np.datetime64("NaT", "us")) if posted_at is None else as_datetimes(posted_at)
    if len(dates) != count:
        raise TextInputError(f"there are {count:,} comments but {len(dates):,} dates. Give one for each.")
    return dates


def _drift_scale(years: np.ndarray) -> float:
    """Topics change as much over the weeks of one launch as over years, so a short history drifts faster."""
    dated = years[~np.isnan(years)]
    span = float(np.ptp(np.quantile(dated, [0.005, 0.995]))) if len(dated) else 0.0
    return min(max(_LEAST_YEARS / span, 1.0), _MOST_DRIFT_SCALE) if span else 1.0


def _unmatched_seeds(vocabulary: Vocabulary, counts: sparse.csr_array) -> dict[str, list[str]]:
    occurring = set(np.unique(counts.indices[counts.indices < len(vocabulary.seed_words)]).tolist())
    unmatched: dict[str, list[str]] = {}
    for column, (word, topic) in enumerate(zip(vocabulary.seed_words, vocabulary.seed_topics, strict=True)):
        if column not in occurring:
            unmatched.setdefault(topic, []).append(word)
    return unmatched


def _seed_warnings(vocabulary: Vocabulary, unmatched: dict[str, list[str]]) -> list[str]:
    warnings = []
    for topic, words in unmatched.items():
        listed = ", ".join(f'"{word}"' for word in words)
        if len(words) == vocabulary.seed_topics.count(topic):
            warnings.append(
                f'No seed of the topic "{topic}" occurs in the comments ({listed}), so nothing can be '
                "said of it. Choose words that people use."
            )
        else:
            subject = (
                "The seed {} of {} never occurs" if len(words) == 1 else "The seeds {} of {} never occur"
            )
            warnings.append(subject.format(listed, f'the topic "{topic}"') + " in the comments.")
    return warnings


def _size_warnings(empty: np.ndarray, dates: np.ndarray) -> list[str]:
    warnings = []
    usable, undated = int((~empty).sum()), int(np.isnat(dates).sum())
    if usable < _FEW_COMMENTS:
        warnings.append(
            f"Few comments had words to learn from ({usable:,}), so the topics say little more than the seed "
            "words do. A few thousand comments give reliable ones."
        )
    else:
        warnings += _empty_warnings(empty)
    if 0 < undated < len(dates):
        warnings.append(
            f"Comments without a date ({undated:,} of {len(dates):,}) are left out of the changes over time."
        )
    return warnings


def _empty_warnings(empty: np.ndarray) -> list[str]:
    if empty.sum() <= 0.3 * len(empty):
        return []
    return [
        f"{empty.sum():,} of {len(empty):,} comments are empty or hold only very common or very rare words. "
        "Their topic is unknown, so they are left out of the shares."
    ]
