"""Brings the store's comments up to date with the project's files and forums."""

import logging
from collections.abc import Iterator
from datetime import timedelta

import pandas as pd

from diffusion.formatting import counted
from flows.project.cache import code_digest
from flows.project.workspace import Workspace
from nlp.mentions import PRELAUNCH_DAYS
from storage import files
from storage.errors import NoRowsError
from storage.fingerprints import fingerprint
from storage.forums.errors import SourceUnavailable
from storage.forums.settings import ForumSource
from storage.project.settings import CommentFile
from storage.store.comments import merge_comments, replace_comments
from storage.store.database import utc_now
from storage.store.sources import Listing, Source, register_sources, update_source

Entry = CommentFile | ForumSource

_FRESH = timedelta(days=2)

log = logging.getLogger("launchcast")


def listed_sources(workspace: Workspace) -> list[tuple[Entry, Source]]:
    """Each `[[comments]]` entry with its record in the store. An entry listed twice counts once."""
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
    return [(entry, source) for (entry, _), source in zip(entries.values(), stored, strict=True)]


def load_source(workspace: Workspace, entry: Entry, source: Source, *, fetch: bool) -> list[str]:
    """Load what is new or changed, and return what a reader should know about this source."""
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
        try:
            for reading in files.iter_comments(path, entry):
                warnings.extend(reading.warnings)
                yield reading.table
        except NoRowsError:
            warnings.append(f"{entry.file} has no comments yet.")

    settings = entry.model_dump(exclude={"generation"})
    recipe = fingerprint(workspace.hash_input(entry.file), settings, code_digest("storage/files"))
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
    return _replace(workspace, source, fingerprint(hashes, code_digest("storage/forums")), chunks(), warnings)


def _replace(
    workspace: Workspace, source: Source, recipe: str, chunks: Iterator[pd.DataFrame], warnings: list[str]
) -> list[str]:
    """`warnings` fills as `chunks` is read."""
    if source.fingerprint == recipe:
        return source.warnings
    log.info("Loading %s", source.label)
    added, removed = replace_comments(workspace.database, source.id, chunks)
    warnings = list(dict.fromkeys(warnings))
    with workspace.database.writing() as connection:
        update_source(connection, source.id, fingerprint=recipe, warnings=warnings, collected_at=utc_now())
    log.info("%s: %s added, %s removed", source.label, counted(added, "comment"), f"{removed:,}")
    return warnings


def _fetch(workspace: Workspace, entry: ForumSource, source: Source) -> list[str]:
    from storage.forums.collect import collect

    log.info("Fetching %s", source.label)
    since = min(item.launch for item in workspace.project.generations) - timedelta(days=PRELAUNCH_DAYS)
    warnings, added = [], 0
    try:
        for batch in collect(entry, source.state, base_dir=workspace.folder, since=since):
            new = merge_comments(
                workspace.database, source.id, batch.comments, batch.deleted_ids, batch.state
            )
            warnings += [text for text in batch.warnings if text not in warnings]
            added += new
            if new:
                log.info("%s: %s so far", source.label, counted(added, "new comment"))
    except SourceUnavailable as error:
        kept = f" The {counted(added, 'comment')} fetched before that were kept." if added else ""
        return [
            *warnings,
            f"{source.label} could not be collected: {str(error).rstrip('.')}.{kept} {_age(source)}",
        ]
    with workspace.database.writing() as connection:
        update_source(connection, source.id, warnings=warnings, collected_at=utc_now())
    return warnings


def _age(source: Source) -> str:
    if source.collected_at is None:
        return "It has never been collected in full, so the forecast uses only what is stored, if anything."
    days = counted((utc_now() - source.collected_at).days, "day")
    return (
        f"The forecast uses its stored comments, last collected on {source.collected_at.date()}, {days} ago."
    )
