"""`launchcast.topics`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from flows.steps.topic_file import FilePath, TopicOptions, analyse_comments
from launchcast.results.topics import TopicsResult
from storage.files.options import read_options
from storage.files.reading import Source


def topics(
    file: Source,
    *,
    seeds: Mapping[str, Sequence[str]] | FilePath | None = None,
    out: FilePath | None = None,
    unseeded: int = 1,
    slice: str | None = None,
    language: str | None = None,
    pipeline: str | None = None,
    min_count: int | None = None,
    save: FilePath | None = None,
    load: FilePath | None = None,
    sentiment: FilePath | None = None,
    seed: int = 0,
    **reading: Any,
) -> TopicsResult:
    """Find what comments are about, and how that changes.

    Args:
        file: A path or DataFrame with text and, optionally, posted_at.
        seeds: Each topic's words, or a TOML file of them. By default attribute, emotion and recommend, in
            English; `{}` for none.
        out: A CSV file to write, with a row per input row and a column per topic.
        unseeded: How many topics to add for everything else.
        slice: day, week, month, quarter or year. By default it is chosen from the dates.
        language: A code such as "de". By default it is detected.
        pipeline: An installed spaCy pipeline to take lemmas from.
        min_count: Ignore words seen less often. By default ten, or fewer if there is little text.
        save: A file to keep the fitted topics in.
        load: Score the comments with the topics kept in this file, instead of fitting.
        sentiment: A Hugging Face model, or a folder with one, to score tone in place of VADER.
        seed: Fixes all randomness.
        **reading: How to read the file, such as `columns={"text": "Review"}`.

    Returns:
        A `Result` with the `topics`, their `prevalence` over time, and each comment's `shares`. Its
        `comments(topic, period)` gives the comments behind them.

    Raises:
        InputError: A file or an argument cannot be used.
    """
    options = TopicOptions(seeds, unseeded, slice, language, pipeline, min_count, seed)
    analysis, comments = analyse_comments(
        file, read_options(**reading), options, out=out, save=save, load=load, sentiment=sentiment
    )
    return TopicsResult(analysis, comments)
