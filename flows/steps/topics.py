"""Topics of a project's comments or of any file of them, as an analyst's tables and a few sentences."""

from __future__ import annotations

import logging
import os
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa

from diffusion.analysis import Analysis
from diffusion.formatting import counted
from flows.project.code import code_digest
from flows.runtime.errors import input_errors
from nlp.languages import check_language, detect_language, language_name
from nlp.seeds import Seeds, check_seeds, topic_names
from nlp.sentiment import score_sentiment
from nlp.slices import check_slice
from nlp.tokens import tokenise
from storage.atomic import replacing
from storage.errors import InputError
from storage.files import Source, iter_comments
from storage.files.export import write_csv
from storage.files.options import ReadOptions
from storage.files.seeds import read_seeds
from storage.fingerprints import fingerprint

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from flows.project.comments import FittedTopics
    from flows.project.inputs import Inputs
    from flows.project.workspace import Workspace
    from nlp.corpus import Tokens
    from nlp.topics import TopicFit
    from storage.store.fits import Arrays

FilePath = str | os.PathLike[str]

_COMMENTS_TO_DETECT = 2000
_PROGRESS_COMMENTS = 50_000
_LEAST_SHIFT = 0.05
_LEAST_COMMENTS_TO_COMPARE = 100
_RULES = {
    "given": "by their own column or their source's setting",
    "named": "by the generation they name",
    "upcoming": "to a launch within 90 days",
    "latest": "to the newest generation on sale",
    "none": "to no generation",
}

log = logging.getLogger("launchcast")


@dataclass(frozen=True)
class TopicOptions:
    """The keywords of `fit_topics`, except that the seeds may be a file and the language left open."""

    seeds: Seeds | FilePath | None = None
    unseeded: int = 1
    slice: str | None = None
    language: str | None = None
    pipeline: str | None = None
    min_count: int | None = None
    seed: int = 0


@dataclass
class _TokenisedFile:
    tokens: pa.ChunkedArray
    posted_at: np.ndarray
    sentiment: np.ndarray | None
    language: str
    skipped_rows: int
    warnings: list[str]


def cache_topics(inputs: Inputs) -> str | None:
    """The key of the analyst's tables, or None without comments.

    Each comment's shares are stored beside them, under `workspace.used["topics"]`.
    """
    workspace, comments, as_of = inputs.workspace, inputs.comments, inputs.as_of
    if not comments.has_any(as_of):
        return None
    launches = workspace.launches()
    key = fingerprint(
        comments.key(as_of), launches.to_dict("records"), comments.loads, code_digest(cache_topics)
    )
    workspace.used["topics"] = f"topics/{key}"
    if not workspace.fits.has(f"topics/{key}"):
        workspace.fits.save(f"topics/{key}", _comment_arrays(comments.topics(as_of)))
    return workspace.cache.ensure(
        f"topic-tables/{key}", lambda: project_topic_analysis(comments.topics(as_of), workspace)
    )


def project_topic_analysis(topics: FittedTopics, workspace: Workspace) -> Analysis:
    """A catalogue has too many launches to mark on the charts."""
    comments, launches = topics.comments, None if workspace.project.is_catalogue else workspace.launches()
    analysis = topic_analysis(topics.fit, comments["tokens"], comments["sentiment"].to_numpy(), launches)
    counts = comments["rule"].value_counts().reindex(list(_RULES))
    analysis.tables["assignment"] = pd.DataFrame(
        {"rule": counts.index.astype(str), "comments": counts.to_numpy()}
    )
    parts = [f"{count:,} {_RULES[str(rule)]}" for rule, count in counts.items() if count]
    analysis.sentences.append(f"The {counted(len(comments), 'comment')} were assigned: {'; '.join(parts)}.")
    return analysis


def _comment_arrays(topics: FittedTopics) -> Arrays:
    """A fit with what the dashboard needs to find the comments behind a point. Generation -1 is none."""
    comments = topics.comments
    return topics.fit.to_arrays() | {
        "comment_id": comments["id"].to_numpy(),
        "comment_posted_at": comments["posted_at"].to_numpy("datetime64[us]"),
        "comment_sentiment": comments["sentiment"].to_numpy(np.float32),
        "comment_generation": comments["generation"].cat.codes.to_numpy(),
        "generations": np.array(comments["generation"].cat.categories, dtype=str),
    }


def analyse_comments(
    source: Source,
    reading: ReadOptions,
    options: TopicOptions,
    *,
    out: FilePath | None = None,
    save: FilePath | None = None,
    load: FilePath | None = None,
) -> Analysis:
    """Fit topics, or apply those in `load`. All that can be checked is checked before the slow part."""
    from nlp.topics import fit_topics

    _check_outputs([path for path in (out, save) if path is not None], [source, options.seeds, load])
    saved = None if load is None else _load(load, options)
    checked = _checked(options)
    with input_errors():
        comments = _read(source, reading, saved.language if saved else checked.language, options.pipeline)
        if saved:
            fit = saved.applied_to(comments.tokens, comments.posted_at)
        else:
            log.info("Fitting topics to %s", counted(len(comments.tokens), "comment"))
            settings = asdict(replace(checked, language=comments.language))
            fit = fit_topics(comments.tokens, comments.posted_at, **settings)
    analysis = topic_analysis(fit, comments.tokens, comments.sentiment)
    analysis.warnings[:0] = comments.warnings
    if fit.language != "en":
        analysis.sentences.append(
            f"The comments were read as {language_name(fit.language)}. Tone is scored for English only."
        )
    shares = analysis.tables["shares"] = fit.share_table()
    if isinstance(source, pd.DataFrame) and len(source) == len(shares):
        shares.index = source.index
    if out is not None:
        with replacing(out) as stream:
            write_csv(shares, stream)
        if comments.skipped_rows:
            analysis.warnings.append(
                f"{out} has no row for blank rows or repeated headings ({comments.skipped_rows:,}), so take "
                "those out before you put it beside the comments."
            )
    if save is not None:
        with replacing(save) as stream:
            fit.save(stream)
    return analysis


def _checked(options: TopicOptions) -> TopicOptions:
    seeds = options.seeds
    if isinstance(seeds, str | os.PathLike):
        with input_errors(seeds):
            seeds = check_seeds(read_seeds(seeds))
    with input_errors():
        seeds = check_seeds(seeds)
        topic_names(seeds, options.unseeded)
        check_slice(options.slice)
        language = None if options.language is None else check_language(options.language)
    return replace(options, seeds=seeds, language=language)


def _read(source: Source, reading: ReadOptions, language: str | None, pipeline: str | None) -> _TokenisedFile:
    """Holds only one part's text at a time."""
    tokens, dates, sentiment, rows, warnings = [], [], [], [], []
    done = reported = 0
    for part in iter_comments(source, reading):
        texts = part.table["text"].tolist()
        language = language or detect_language(texts[:: 1 + len(texts) // _COMMENTS_TO_DETECT])
        tokens.append(pa.array(tokenise(texts, language, pipeline), pa.string()))
        dates.append(part.table["posted_at"].to_numpy("datetime64[us]"))
        if language == "en":
            sentiment.append(score_sentiment(texts))
        rows += [*part.table.index[:1], *part.table.index[-1:]]
        warnings += part.warnings
        done += len(texts)
        if done - reported >= _PROGRESS_COMMENTS:
            log.info("Tokenising: %s", counted(reported := done, "comment"))
    scores = np.concatenate(sentiment) if sentiment else None
    skipped = int(rows[-1] - rows[0] + 1 - done)
    return _TokenisedFile(
        pa.chunked_array(tokens), np.concatenate(dates), scores, language or "en", skipped, warnings
    )


def _load(path: FilePath, options: TopicOptions) -> TopicFit:
    from nlp.topics import TopicFit

    if replace(options, pipeline=None, seed=0) != TopicOptions():
        raise InputError(
            f"{path} already fixes the seeds, topics, slice, language and words. Leave those settings out, "
            "or fit new topics without --load."
        )
    try:
        with Path(path).open("rb") as stream, input_errors(path):
            fit = TopicFit.load(stream)
    except OSError as error:
        raise InputError(f"Cannot read the topics in {path}: {error.strerror}. Check the path.") from None
    # A spaCy pipeline is code, so only the user may name one, and never a file.
    if fit.pipeline != options.pipeline:
        remedy = f"with --pipeline {fit.pipeline}. Give that again" if fit.pipeline else "without --pipeline"
        raise InputError(f"{path} was fitted {remedy}.")
    return fit


def _check_outputs(outputs: list[FilePath], inputs: list[object]) -> None:
    taken = [Path(path).resolve() for path in inputs if isinstance(path, str | os.PathLike)]
    for output in outputs:
        path = Path(output).resolve()
        if path in taken:
            raise InputError(f"Writing {output} would replace another file of this command. Name a new one.")
        if os.path.isdir(path) or not os.path.isdir(path.parent):  # noqa: PTH112 (never raises)
            raise InputError(f"Cannot write {output}. Name a file in a folder that exists.")
        taken.append(path)


def topic_analysis(
    fit: TopicFit, tokens: Tokens, sentiment: ArrayLike | None = None, launches: pd.DataFrame | None = None
) -> Analysis:
    """The analyst's tables and a few sentences, from the tokens and sentiment of the fitted comments."""
    from nlp.describe import describe_topics

    tables = describe_topics(fit, tokens, sentiment=sentiment if fit.language == "en" else None)
    if launches is not None:
        tables["launches"] = launches[["generation", "launch"]].reset_index(drop=True)
    is_dated = tables["prevalence"]["slice"].notna().any()
    values = {
        "comments": len(fit.shares),
        "empty_comments": int(fit.empty.sum()),
        "vocabulary_size": len(fit.vocabulary),
        "language": fit.language,
        "slice": fit.slice if is_dated else None,
    }
    sentences = [_overview(fit, tables), *_largest_shift(tables["prevalence"]), *_tone(tables)]
    return Analysis(values, tables, sentences, list(fit.warnings))


def _overview(fit: TopicFit, tables: dict[str, pd.DataFrame]) -> str:
    topics, slices = tables["topics"], tables["prevalence"]["slice"].nunique()
    span = f" over {counted(slices, fit.slice)}" if slices > 1 else ""
    seeded = topics[topics["seeds"] != ""]
    kind = "seeded topic" if 0 < len(seeded) < len(topics) else "topic"
    largest = (seeded if len(seeded) else topics).nlargest(1, "share").iloc[0]
    return (
        f'In {counted(len(fit.shares), "comment")}{span}, the largest {kind} is "{largest["topic"]}", '
        f"with {largest['share']:.0%} of the talk."
    )


def _largest_shift(prevalence: pd.DataFrame) -> list[str]:
    """Compares the slices before and after the middle comment."""
    dated = prevalence.dropna()
    running = dated.groupby("slice")["comments"].first().cumsum()
    if len(running) < 2:
        return []
    before = running.iloc[:-1]
    middle = int((before - running.iloc[-1] / 2).abs().argmin())
    if min(before.iloc[middle], running.iloc[-1] - before.iloc[middle]) < _LEAST_COMMENTS_TO_COMPARE:
        return []
    turn = running.index[middle + 1]
    volume = (dated["share"] * dated["comments"]).groupby([dated["slice"] >= turn, dated["topic"]]).sum()
    early, late = (volume[half] / volume[half].sum() for half in (False, True))
    topic = (late - early).abs().idxmax()
    if abs(late[topic] - early[topic]) < _LEAST_SHIFT:
        return ["No topic's share changed much between the earlier and the later comments."]
    return [
        f'"{topic}" changed most: {early[topic]:.0%} of the talk before {turn:%Y-%m-%d} and '
        f"{late[topic]:.0%} since."
    ]


def _tone(tables: dict[str, pd.DataFrame]) -> list[str]:
    if "sentiment" not in tables or not (total := tables["sentiment"]["comments"].sum()):
        return []
    table = tables["sentiment"]
    positive, negative = (
        (table[tone] * table["comments"]).sum() / total for tone in ("positive", "negative")
    )
    return [f"{positive:.0%} of the comments are positive in tone and {negative:.0%} negative."]
