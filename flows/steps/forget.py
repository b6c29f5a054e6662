"""Erases comments from all that Launchcast keeps, and sees that they are not loaded again."""

from __future__ import annotations

import shutil
from contextlib import suppress
from pathlib import Path

import sqlalchemy as sa

from diffusion.analysis import Analysis
from diffusion.formatting import counted, named, shortened
from flows.project import stored_words
from flows.project.entries import listed_entries
from flows.project.publication import published
from flows.project.report_file import REPORT_FILE, RenderReport, write_report
from flows.project.workspace import Workspace
from flows.steps.backup import BACKUP_LOCK, BACKUP_WORK
from flows.steps.comments import load_source
from storage.errors import InputError
from storage.store import documents, erasure, runs
from storage.store.corpus import comment_texts
from storage.store.sources import Source, stored_sources

_MOST_NAMED = 10


def forget(workspace: Workspace, kind: str, name: str, *, dry_run: bool, render: RenderReport) -> Analysis:
    """`kind` is source, author or id. The caller holds the project's lock."""
    database = workspace.database
    for identity in listed_entries(workspace):  # a file may have gained the comment since the last run
        with suppress(InputError):
            load_source(workspace, identity, fetch=False)
    sources = stored_sources(database)
    with database.reading() as connection:
        found = _find(connection, workspace, sources, kind, name)
        doubts = _unknown_authors(connection) if kind == "author" else []
    if found.rows.empty and not (found.sources or found.was_forgotten or dry_run):
        raise InputError(
            " ".join([f"No stored comment has the {kind} {name!r}, so none was erased.", *doubts])
        )
    if not dry_run:
        with database.exclusive(BACKUP_LOCK):
            _erase(workspace, found, render)
    counts = found.rows["source_id"].value_counts()
    hit = [source for source in sources if source.id in counts.index]
    summary = _summary(found, {source.label: int(counts[source.id]) for source in hit}, dry_run)
    if dry_run and kind == "id":
        texts = comment_texts(database, found.rows["id"].tolist())
        summary.sentences += [f"#{number}: {shortened(text)}" for number, text in texts.items()]
    summary.warnings += [*doubts, *_left_in_files(workspace, hit)]
    return summary


def _find(
    connection: sa.Connection, workspace: Workspace, sources: list[Source], kind: str, name: str
) -> erasure.Erasure:
    if kind != "source":
        return erasure.of_author(connection, name) if kind == "author" else erasure.of_id(connection, name)
    matching = [source for source in sources if source.label == name] or [
        source
        for source in sources
        if source.label.casefold() == name.casefold() or workspace.path(source.label) == Path(name).resolve()
    ]
    found = erasure.of_source(connection, name, matching)
    if not matching and not found.was_forgotten:
        labels = named([repr(source.label) for source in sources], _MOST_NAMED)
        remedy = f"Its sources are {labels}." if sources else "It has none."
        raise InputError(f"The project has no source of comments named {name!r}. {remedy}")
    return found


def _erase(workspace: Workspace, found: erasure.Erasure, render: RenderReport) -> None:
    """In an order such that the same command finishes the work, if this one is killed."""
    database, ids = workspace.database, found.rows["id"].tolist()
    stored_words.scrub_fits(workspace, ids)
    shutil.rmtree(workspace.folder / BACKUP_WORK, ignore_errors=True)
    # A source's size counts its dated comments, or all if none has a date.
    lost = found.rows.groupby("source_id")["posted_at"].agg(lambda days: days.count() or len(days))
    with database.writing() as connection:
        at_stake = stored_words.words_at_stake(connection, ids)
        erasure.erase(connection, found)
        stored_words.scrub_results(connection, ids, at_stake)
        documents.shrink_snapshots(connection, {f"comments:{key}": int(n) for key, n in lost.items()})
    erasure.count_erasure(database)
    if (newest := runs.newest_run(database, runs.PUBLISHED)) and (workspace.folder / REPORT_FILE).exists():
        write_report(workspace, *published(database, newest.id), render)
    erasure.rewrite_files(database)


def _summary(found: erasure.Erasure, counts: dict[str, int], dry_run: bool) -> Analysis:
    total = len(found.rows)
    parts = [f"{count:,} from {label}" if len(counts) > 1 else label for label, count in counts.items()]
    what = counted(total, "comment") + (f" ({named(parts, _MOST_NAMED)})" if parts else "")
    if dry_run:
        sentences = [f"This would erase {what}. Nothing was erased."]
    elif not total and found.was_forgotten:
        sentences = ["That was forgotten already, and nothing of it is stored."]
    else:
        sentences = [
            f"Erased {what}. {'It' if total == 1 else 'They'} will not be loaded again.",
            "Published figures stay as they are until the next run. Earlier backups still have the text.",
        ]
    by_source = [{"name": label, "comments": count} for label, count in counts.items()]
    return Analysis({"comments": total, "sources": by_source, "dry_run": dry_run}, {}, sentences)


def _unknown_authors(connection: sa.Connection) -> list[str]:
    return [
        f"{label} has {counted(count, 'comment')} with no author on record. Search for any of theirs on the "
        "dashboard's Comments page, and forget them by id."
        for label, count in erasure.without_authors(connection).items()
    ]


def _left_in_files(workspace: Workspace, hit: list[Source]) -> list[str]:
    labels = {source.label for source in hit}
    entries = (entry for entry in workspace.project.comments if getattr(entry, "label", entry.file) in labels)
    files = [name for entry in entries if (name := entry.file or getattr(entry, "folder", None))]
    text = f"Launchcast never edits your own files, so the text stays in {named(files, _MOST_NAMED)}."
    return [text] if files else []
