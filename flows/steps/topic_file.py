"""Topics of any file of comments: `launchcast topics`."""

from __future__ import annotations

import logging
import os
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa

from diffusion.analysis import Analysis
from diffusion.formatting import counted, shortened
from flows.project.scored_comments import ScoredComments
from flows.project.scorer import Scorer
from flows.runtime.errors import input_errors
from flows.steps.topic_analysis import topic_analysis
from nlp.evidence import higher_stretch
from nlp.languages import check_language, detect_language, language_name
from nlp.seeds import Seeds, check_seeds, topic_names
from nlp.slices import check_slice
from nlp.tokens import tokenise
from storage.atomic import replacing
from storage.errors import InputError
from storage.files import Source, iter_comments
from storage.files.export import write_csv
from storage.files.options import ReadOptions
from storage.files.overview import Overview
from storage.files.seeds import read_seeds

if TYPE_CHECKING:
    from nlp.topics import TopicFit

FilePath = str | os.PathLike[str]

_COMMENTS_TO_DETECT = 2000
_PROGRESS_COMMENTS = 50_000
_EXAMPLES = 3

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
    texts: pa.ChunkedArray
    facts: pd.DataFrame  # id, posted_at, sentiment
    language: str
    skipped_rows: int
    warnings: list[str]


def analyse_comments(
    source: Source,
    reading: ReadOptions,
    options: TopicOptions,
    *,
    out: FilePath | None = None,
    save: FilePath | None = None,
    load: FilePath | None = None,
    sentiment: FilePath | None = None,
) -> tuple[Analysis, ScoredComments]:
    """Fit topics, or apply those in `load`. All that can be checked is checked before the slow part."""
    from nlp.topics import fit_topics

    _check_outputs([path for path in (out, save) if path is not None], [source, options.seeds, load])
    saved = None if load is None else _load(load, options)
    checked, scorer = _checked(options), Scorer(None if sentiment is None else os.fspath(sentiment))
    with input_errors():
        comments = _read(
            source, reading, saved.language if saved else checked.language, options.pipeline, scorer
        )
        facts = comments.facts
        if saved:
            fit = saved.applied_to(comments.tokens, facts["posted_at"])
        else:
            log.info("Fitting topics to %s", counted(len(comments.tokens), "comment"))
            settings = asdict(replace(checked, language=comments.language))
            fit = fit_topics(comments.tokens, facts["posted_at"], **settings)
    texts = partial(_take, comments.texts)
    analysis = topic_analysis(fit, comments.tokens, facts["sentiment"], texts=texts, scorer=scorer)
    analysis.warnings[:0] = comments.warnings
    if fit.language != "en":
        remedy = " Tone is scored for English only, unless --sentiment names a model." * scorer.is_vader
        analysis.sentences.append(f"The comments were read as {language_name(fit.language)}.{remedy}")
    shares = analysis.tables["shares"] = fit.share_table()
    if isinstance(source, pd.DataFrame) and len(source) == len(shares):
        shares.index = facts.index = source.index
    scored = ScoredComments(fit.names, fit.evidence, facts, texts)
    analysis.tables["examples"] = _examples(scored, analysis.tables)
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
    return analysis, scored


def _take(texts: pa.ChunkedArray, rows: np.ndarray) -> list[str | None]:
    if len(rows) > len(texts) // 100:
        return texts.take(rows).to_pylist()
    return [texts[row].as_py() for row in rows.tolist()]  # `take` would first copy all into one array


def _examples(comments: ScoredComments, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The surest comments of each topic, and of each change, which is known by its `slice`."""
    topics, changes = tables["topics"], tables["changes"]
    # No three comments are typical of everything else.
    names = topics["topic"][topics["seeds"] != ""].tolist() or comments.topics
    wanted: list[tuple[str, object, np.ndarray | None]] = [(name, pd.NaT, None) for name in names]
    wanted += [
        (c["topic"], c["slice"], comments.during(*higher_stretch(c))) for c in changes.to_dict("records")
    ]
    parts = []
    for name, day, among in wanted:
        rows, repeats = comments.evidence.behind(comments.topics.index(name), among)
        found = comments.table(rows[:_EXAMPLES], repeats[:_EXAMPLES])[["id", "posted_at", "text", "repeats"]]
        parts.append(found.assign(topic=name, slice=day))
    table = pd.concat(parts, ignore_index=True).astype({"slice": "datetime64[us]"})
    table["text"] = [shortened(text) for text in table["text"]]
    return table[["topic", "slice", "id", "posted_at", "text", "repeats"]]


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


def _read(
    source: Source, reading: ReadOptions, language: str | None, pipeline: str | None, scorer: Scorer
) -> _TokenisedFile:
    """Holds only one part's text as Python strings at a time."""
    tokens, kept, facts, rows, warnings = [], [], [], [], []
    done, reported, overview = 0, 0, Overview("comments")
    for part in iter_comments(source, reading):
        texts = part.table["text"].tolist()
        language = language or detect_language(texts[:: 1 + len(texts) // _COMMENTS_TO_DETECT])
        tokens.append(pa.array(tokenise(texts, language, pipeline), pa.string()))
        kept.append(pa.array(texts, pa.large_string(), from_pandas=True).fill_null(""))
        sentiment = scorer(texts) if scorer.reads(language) else np.nan
        facts.append(part.table[["id", "posted_at"]].assign(sentiment=sentiment))
        rows += [*part.table.index[:1], *part.table.index[-1:]]
        warnings += part.warnings
        overview.add(part)
        done += len(texts)
        if done - reported >= _PROGRESS_COMMENTS:
            log.info("Tokenising: %s", counted(reported := done, "comment"))
    overview.announce(source)
    table = pd.concat(facts, ignore_index=True)
    skipped = int(rows[-1] - rows[0] + 1 - done)
    return _TokenisedFile(
        pa.chunked_array(tokens), pa.chunked_array(kept), table, language or "en", skipped, warnings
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
