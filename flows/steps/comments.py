"""Brings the store up to date with the project's comments, from files and forums, and with their tokens.

A file is read again only when its `recipe` changes: a hash of its content, its settings and its reader.
"""

import logging
from collections.abc import Callable, Iterator
from datetime import timedelta
from typing import Any, TypeVar

import pandas as pd

from diffusion.formatting import counted
from flows.project.code import code_digest
from flows.project.scorer import Scorer
from flows.project.workspace import Workspace
from flows.runtime.errors import Cancelled
from nlp.mentions import PRELAUNCH_DAYS, named_generation
from nlp.sentiment import score_sentiment
from nlp.tokens import TOKENISER_VERSION, tokenise
from storage import files
from storage.errors import NoRowsError
from storage.files.overview import Overview
from storage.fingerprints import fingerprint
from storage.forums.errors import SourceUnavailable
from storage.forums.settings import ForumSource
from storage.project.settings import CommentFile
from storage.store import corpus
from storage.store.comments import merge_comments, replace_comments
from storage.store.database import utc_now
from storage.store.sources import Listing, Source, register_sources, update_source

Entry = CommentFile | ForumSource
Part = TypeVar("Part")

_CATALOGUE_RUN_UP = timedelta(days=365)
_FRESH = timedelta(days=2)
_SHARD_COMMENTS = 5_000
_SHARDS_AT_ONCE = 4
_SHARDS_AT_ONCE_ON_A_CLUSTER = 40

log = logging.getLogger("launchcast")


def source_queues(workspace: Workspace) -> dict[str, list[str]]:
    """Each source's identity, in the order listed, with those listed before it that fetch from its site."""
    queues: dict[str, list[str]] = {}
    by_site: dict[object, list[str]] = {}
    for identity, (entry, _) in _listed_sources(workspace).items():
        ahead = []
        if isinstance(entry, ForumSource) and not entry.is_local:
            from storage.forums.collect import site

            ahead = by_site.setdefault(site(entry), [])
        queues[identity] = ahead.copy()
        ahead.append(identity)
    return queues


def _listed_sources(workspace: Workspace) -> dict[str, tuple[Entry, Source]]:
    """Each `[[comments]]` entry with its record in the store, by identity. One listed twice counts once."""
    entries: dict[str, tuple[Entry, Listing]] = {}
    for entry in workspace.project.comments:
        generation = entry.generation and workspace.generation(entry.generation).name
        if isinstance(entry, ForumSource):
            listing = Listing(entry.identity(), entry.label, generation)
        else:
            listing = Listing(
                f"file:{entry.file}:{fingerprint(entry.sheet, entry.columns)}", entry.file, generation
            )
        entries.setdefault(listing.identity, (entry, listing))
    stored = register_sources(workspace.database, [listing for _, listing in entries.values()])
    return {source.identity: (entries[source.identity][0], source) for source in stored}


def load_source(workspace: Workspace, identity: str, *, fetch: bool) -> list[str]:
    """Load what is new or changed, and return what a reader should know about this source."""
    entry, source = _listed_sources(workspace)[identity]
    if isinstance(entry, CommentFile):
        return _load_file(workspace, entry, source)
    if entry.is_local:
        return _load_saved_pages(workspace, entry, source)
    if fetch:
        return _fetch(workspace, entry, source)
    fresh = source.collected_at is not None and utc_now() - source.collected_at < _FRESH
    return source.warnings if fresh else [*source.warnings, f"{source.label} was not fetched. {_age(source)}"]


def _load_file(workspace: Workspace, entry: CommentFile, source: Source) -> list[str]:
    path, warnings = workspace.path(entry.file), []
    if source.collected_at is not None and not path.exists():
        warnings.append(
            f"{entry.file} is no longer there, so its comments were left out. Put it back, or remove its "
            "[[comments]] entry."
        )
        return _replace(workspace, source, "removed", iter(()), warnings)

    def chunks() -> Iterator[pd.DataFrame]:
        overview = Overview("comments")
        try:
            for reading in files.iter_comments(path, entry):
                warnings.extend(reading.warnings)
                overview.add(reading)
                yield reading.table
            overview.announce(path)
        except NoRowsError:
            warnings.append(f"{entry.file} has no comments yet.")

    settings = entry.model_dump(exclude={"generation"})
    recipe = fingerprint(workspace.hash_input(entry.file), settings, code_digest(_load_file))
    return _replace(workspace, source, recipe, chunks(), warnings)


def _load_saved_pages(workspace: Workspace, entry: ForumSource, source: Source) -> list[str]:
    warnings: list[str] = []

    def chunks() -> Iterator[pd.DataFrame]:
        from storage.forums.collect import collect

        seen: set[str] = set()
        for batch in collect(entry, {}, base_dir=workspace.folder, since=None):
            warnings.extend(batch.warnings)
            yield batch.comments[[name not in seen for name in batch.comments["id"]]]
            if entry.folder:  # pages saved at different times overlap; a dump is too large to remember
                seen.update(batch.comments["id"])

    paths = entry.local_files(workspace.folder)
    names = [
        path.relative_to(workspace.folder) if path.is_relative_to(workspace.folder) else path
        for path in paths
    ]
    hashes = [workspace.hash_input(name.as_posix()) for name in names]
    return _replace(
        workspace, source, fingerprint(hashes, code_digest(_load_saved_pages)), chunks(), warnings
    )


def _replace(
    workspace: Workspace, source: Source, recipe: str, chunks: Iterator[pd.DataFrame], warnings: list[str]
) -> list[str]:
    """`warnings` fills as `chunks` is read."""
    if source.fingerprint == recipe:
        return source.warnings
    workspace.cache.begin_slow_work()
    log.info("Loading %s", source.label)
    added, removed = replace_comments(workspace.database, source.id, _until_cancelled(workspace, chunks))
    warnings = list(dict.fromkeys(warnings))
    with workspace.database.writing() as connection:
        update_source(connection, source.id, fingerprint=recipe, warnings=warnings, collected_at=utc_now())
    log.info("%s: %s added, %s removed", source.label, counted(added, "comment"), f"{removed:,}")
    return warnings


def _fetch(workspace: Workspace, entry: ForumSource, source: Source) -> list[str]:
    from storage.forums.collect import collect

    log.info("Fetching %s", source.label)
    run_up = _CATALOGUE_RUN_UP if workspace.project.is_catalogue else timedelta(days=PRELAUNCH_DAYS)
    since = min(item.launch for item in workspace.project.generations) - run_up
    warnings, added = [], 0
    try:
        batches = collect(entry, source.state, base_dir=workspace.folder, since=since)
        for batch in _until_cancelled(workspace, batches):
            new = merge_comments(
                workspace.database, source.id, batch.comments, batch.deleted_ids, batch.state
            )
            warnings += [text for text in batch.warnings if text not in warnings]
            added += new
            if new:
                log.info("%s: %s so far", source.label, counted(added, "new comment"))
    except SourceUnavailable as error:
        saved = f" The {counted(added, 'comment')} fetched before that were kept." if added else ""
        return [
            *warnings,
            f"{source.label} could not be collected: {str(error).rstrip('.')}.{saved} {_age(source)}",
        ]
    with workspace.database.writing() as connection:
        update_source(connection, source.id, warnings=warnings, collected_at=utc_now())
    return warnings


def _until_cancelled(workspace: Workspace, parts: Iterator[Part]) -> Iterator[Part]:
    """Raises rather than ends, since a source that ended would count as loaded in full."""
    while not workspace.cancelled.is_set():
        try:
            yield next(parts)
        except StopIteration:
            return
    raise Cancelled("The run stopped before this source was loaded.")


def _age(source: Source) -> str:
    if source.collected_at is None:
        return "It has never been collected in full, so the forecast uses only what is stored, if anything."
    days = counted((utc_now() - source.collected_at).days, "day")
    return (
        f"The forecast uses its stored comments, last collected on {source.collected_at.date()}, {days} ago."
    )


def tokenise_new_comments(workspace: Workspace) -> str:
    """Gives each stored comment its tokens, sentiment and named generation, once. Returns the recipe."""
    topics, launches = workspace.project.topics, workspace.launches()
    scorer, settings = Scorer(topics.sentiment, workspace.folder), (topics.language, topics.pipeline)
    recipe = fingerprint(TOKENISER_VERSION, *settings, *([] if scorer.is_vader else [scorer.identity]))
    with_vader = scorer.is_vader and scorer.reads(topics.language)
    model = None if scorer.is_vader else scorer
    _derive(workspace, "Tokenising", "comment_tokens", recipe, _tokens, *settings, with_vader, model=model)
    # Only the order of the launches matters here, so moving a date does not reread every comment.
    naming = fingerprint(TOKENISER_VERSION, launches[["generation", "aliases"]].to_dict("records"))
    _derive(workspace, "Finding generations", "comment_mentions", naming, _mentions, launches)
    return fingerprint(recipe, naming)


def _derive(
    workspace: Workspace,
    step: str,
    table: corpus.Derived,
    recipe: str,
    function: Callable[..., pd.DataFrame],
    *settings: Any,
    model: Scorer | None = None,
) -> None:
    """A sentiment `model` runs here and not on the workers, which need not have it or its cache."""
    total, done = corpus.count_pending(workspace.database, table, recipe), 0
    shards = _SHARDS_AT_ONCE_ON_A_CLUSTER if workspace.cluster.is_remote else _SHARDS_AT_ONCE
    for batch in corpus.pending(workspace.database, table, shards * _SHARD_COMMENTS):
        workspace.cache.begin_slow_work()
        texts = batch["text"].tolist()
        calls = [
            (texts[at : at + _SHARD_COMMENTS], *settings) for at in range(0, len(texts), _SHARD_COMMENTS)
        ]
        rows = pd.concat(workspace.cluster.map(function, calls), ignore_index=True)
        if model:
            rows["sentiment"] = model(texts)
        corpus.save_derived(workspace.database, table, rows.assign(comment_id=batch["id"]))
        done += len(batch)
        log.info("%s: %s of %s comments", step, f"{done:,}", f"{total:,}")


def _tokens(texts: list[str], language: str, pipeline: str | None, with_vader: bool) -> pd.DataFrame:
    sentiment = score_sentiment(texts) if with_vader else float("nan")
    return pd.DataFrame({"tokens": tokenise(texts, language, pipeline), "sentiment": sentiment})


def _mentions(texts: list[str], launches: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({"named": named_generation(texts, launches)})
