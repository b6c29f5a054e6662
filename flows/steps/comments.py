"""Brings the store up to date with the project's comments, from files and forums.

A file is read again only when its `recipe` changes: a hash of its content, its settings and its reader.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import timedelta
from typing import TYPE_CHECKING, TypeVar

import pandas as pd

from diffusion.formatting import counted
from flows.project.code import code_digest
from flows.project.coverage import counts_by_source, source_days
from flows.project.entries import Entry, listed_entries
from flows.project.workspace import Workspace
from flows.runtime.errors import Cancelled, without_folder
from flows.steps import fetching
from nlp.coverage import silence_warnings
from storage import files
from storage.errors import InputError, NoRowsError
from storage.files.overview import Overview
from storage.fingerprints import fingerprint
from storage.forums.errors import NoticePage, SourceUnavailable
from storage.forums.settings import ForumSource
from storage.project.settings import CommentFile
from storage.store import corpus
from storage.store.comments import has_comments, merge_comments, replace_comments
from storage.store.database import utc_now
from storage.store.sources import Source, register_sources, update_source

if TYPE_CHECKING:
    from storage.forums.collect import Batch

Part = TypeVar("Part")

_FRESH = timedelta(days=2)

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
    """Each `[[comments]]` entry with its record in the store, by identity."""
    entries = listed_entries(workspace)
    stored = register_sources(workspace.database, [listing for _, listing in entries.values()])
    return {source.identity: (entries[source.identity][0], source) for source in stored}


def load_source(workspace: Workspace, identity: str, *, fetch: bool) -> list[str]:
    """Load what is new or changed, and return what a reader should know about this source.

    A forum that fails is a warning, unless it has never worked and its entry may be to blame.
    """
    entry, source = _listed_sources(workspace)[identity]
    if isinstance(entry, ForumSource) and not entry.is_local and not fetch:
        return _without_fetching(source)
    warnings: list[str] = []
    try:
        if isinstance(entry, CommentFile):
            warnings = _load_file(workspace, entry, source)
        elif entry.is_local:
            warnings = _load_saved_pages(workspace, entry, source)
        else:
            _fetch(workspace, entry, source, warnings)
    except (SourceUnavailable, InputError) as error:
        source = replace(source, error=without_folder(str(error), workspace.folder).rstrip(".") + ".")
        _update(workspace, source, error=source.error)
        if isinstance(entry, CommentFile) or not _is_survivable(workspace, entry, source, error):
            raise
        return [*warnings, _failure(source)]
    if source.error:
        _update(workspace, source, error=None)
    return warnings


def _is_survivable(workspace: Workspace, entry: ForumSource, source: Source, error: Exception) -> bool:
    is_the_sites = isinstance(error, SourceUnavailable | NoticePage) and not entry.is_local
    has_worked = source.collected_at is not None or has_comments(workspace.database, source.id)
    return is_the_sites or has_worked


def _without_fetching(source: Source) -> list[str]:
    if source.error:
        return [_failure(source)]
    fresh = source.collected_at is not None and utc_now() - source.collected_at < _FRESH
    return source.warnings if fresh else [*source.warnings, f"{source.label} was not fetched. {_age(source)}"]


def _failure(source: Source) -> str:
    cause = (source.error or "").removeprefix(f"{source.label}: ")
    return f"{source.label} could not be collected: {cause} {_age(source)}"


def _update(workspace: Workspace, source: Source, **values: object) -> None:
    with workspace.database.writing() as connection:
        update_source(connection, source.id, **values)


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
            for reading in files.iter_comments(path, entry, authors=True):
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

    def read() -> Iterator[Batch]:
        from storage.forums.collect import collect

        for batch in collect(entry, {}, base_dir=workspace.folder, since=None):
            warnings.extend(batch.warnings)
            yield batch

    paths = entry.local_files(workspace.folder)
    names = [
        path.relative_to(workspace.folder) if path.is_relative_to(workspace.folder) else path
        for path in paths
    ]
    hashes = [workspace.hash_input(name.as_posix()) for name in names]
    recipe = fingerprint(hashes, code_digest(_load_saved_pages))
    if entry.forum != "reddit" or not entry.folder:
        return _replace(workspace, source, recipe, (batch.comments for batch in read()), warnings)

    # Dumps are large, and are deleted to make room for the next. So a folder of them only ever adds.
    def add() -> list[str]:
        for batch in _until_cancelled(workspace, read()):
            merge_comments(workspace.database, source.id, batch.comments, batch.deleted_ids, {})
        return warnings

    return _load_if_changed(workspace, source, recipe, add)


def _replace(
    workspace: Workspace, source: Source, recipe: str, chunks: Iterator[pd.DataFrame], warnings: list[str]
) -> list[str]:
    """`warnings` fills as `chunks` is read."""

    def load() -> list[str]:
        added, removed = replace_comments(workspace.database, source.id, _until_cancelled(workspace, chunks))
        log.info("%s: %s added, %s removed", source.label, counted(added, "comment"), f"{removed:,}")
        return list(dict.fromkeys(warnings))

    return _load_if_changed(workspace, source, recipe, load)


def _load_if_changed(
    workspace: Workspace, source: Source, recipe: str, load: Callable[[], list[str]]
) -> list[str]:
    """The warnings of this `load`, or of the last one with the same recipe."""
    if source.fingerprint == recipe:
        return source.warnings
    workspace.cache.begin_slow_work()
    log.info("Loading %s", source.label)
    warnings = load()
    _update(workspace, source, fingerprint=recipe, warnings=warnings, collected_at=utc_now())
    return warnings


def _fetch(workspace: Workspace, entry: ForumSource, source: Source, warnings: list[str]) -> None:
    """Adds to `warnings` as it goes, so that a failure loses none."""
    log.info("Fetching %s", source.label)
    added, state = 0, source.state
    for batch in _until_cancelled(workspace, fetching.batches(workspace, entry, source.state)):
        warnings += [text for text in batch.warnings if text not in warnings]
        if len(batch.comments) or batch.deleted_ids or batch.state != state:
            state = batch.state
            if new := merge_comments(workspace.database, source.id, batch.comments, batch.deleted_ids, state):
                added += new
                log.info("%s: %s so far", source.label, counted(added, "new comment"))
    counts = counts_by_source(corpus.daily_counts(workspace.database)).get(source.id)
    if counts is not None:
        days = source_days(
            workspace, entry, replace(source, state=state), counts, pd.Timestamp(utc_now().date())
        )
        warnings += silence_warnings(source.label, counts, days.covered)
    _update(workspace, source, warnings=warnings, collected_at=utc_now())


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
