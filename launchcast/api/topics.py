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

    Tables:
        topics: Each topic's mean share, the comments that it leads, its tone, seeds and words. Its
            `coherence` is the mean NPMI of its ten words: 0 if they meet only by chance, and 1 if they always
            occur together.
        unseeded_topics: The subjects found within `others`, with their shares and words.
        examples: The three comments most surely about each seeded topic, and behind each change. Not in a
            project.
        prevalence: Each slice's mean share with its 95% range, its number of comments, and how many were
            `unknown`.
        changes: The share `before` (from `start`) and `after` (from `slice` through `end`), and the words
            behind it. A change is more than chance and the usual movement would give, and at least one point
            and 15% of the share.
        words, words_by_slice: Words that are both common in a topic and particular to it.
        trends: Words that are at least 1.5 times as common in the latest third of the text as in the
            earliest, or the reverse.
        sentiment: Each slice's shares of positive and negative comments. Scores run from -1 to 1, and are
            neutral within 0.05 of zero.
        suggested_seeds: Words of a topic that are at least 1.5 times likelier beside one of its seeds.
        unmatched_seeds: The seeds that never occur.
        shares: A row per comment and a column per topic. Every row sums to one, so a comment with no modelled
            word is all `others` in a seeded fit. It is the only table that `--json` leaves out.

    Raises:
        InputError: A file or an argument cannot be used.
    """
    options = TopicOptions(seeds, unseeded, slice, language, pipeline, min_count, seed)
    analysis, comments = analyse_comments(
        file, read_options(**reading), options, out=out, save=save, load=load, sentiment=sentiment
    )
    return TopicsResult(analysis, comments)
