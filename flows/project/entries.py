"""A project's `[[comments]]` entries: how the store knows each, and what a forum is asked to look for."""

from __future__ import annotations

from datetime import date, timedelta

from flows.project.workspace import Workspace
from nlp.mentions import PRELAUNCH_DAYS
from storage.fingerprints import fingerprint
from storage.forums.launches import RUN_UP_DAYS, Launch
from storage.forums.settings import ForumSource
from storage.project.settings import CommentFile, Project
from storage.store.forgotten import Forgotten
from storage.store.sources import FILE_PREFIX, Listing

Entry = CommentFile | ForumSource


def listed_entries(workspace: Workspace) -> dict[str, tuple[Entry, Listing]]:
    """By identity, in the order listed. One listed twice counts once, and a forgotten one not at all."""
    return {key: item for key, item, is_forgotten in _all_entries(workspace) if not is_forgotten}


def forgotten_entries(workspace: Workspace) -> list[str]:
    """A warning for each."""
    return [
        f"{listing.label} was forgotten, so it is not loaded. Remove its [[comments]] entry."
        for _, (_, listing), is_forgotten in _all_entries(workspace)
        if is_forgotten
    ]


def _all_entries(workspace: Workspace) -> list[tuple[str, tuple[Entry, Listing], bool]]:
    entries: dict[str, tuple[Entry, Listing]] = {}
    for entry in workspace.project.comments:
        generation = entry.generation and workspace.generation(entry.generation).name
        if isinstance(entry, ForumSource):
            listing = Listing(entry.identity(), entry.label, generation)
        else:
            listing = Listing(
                f"{FILE_PREFIX}{entry.file}:{fingerprint(entry.sheet, entry.columns)}", entry.file, generation
            )
        entries.setdefault(listing.identity, (entry, listing))
    with workspace.database.reading() as connection:
        forgotten = Forgotten.load(connection)
    return [(key, item, forgotten.has_source(key, item[1].label)) for key, item in entries.items()]


def run_up(project: Project) -> timedelta:
    return timedelta(days=RUN_UP_DAYS if project.is_catalogue else PRELAUNCH_DAYS)


def first_day(project: Project) -> date:
    """The start of the first launch's run-up, before which a comment is of no use."""
    return min(item.launch for item in project.generations) - run_up(project)


def searched_launches(project: Project, entry: ForumSource) -> list[Launch]:
    """The launches that this entry searches for by name: all of a catalogue's, or none."""
    if not project.is_catalogue:
        return []
    from storage.forums.collect import searches_launches

    launches = (Launch(item.name, item.launch, item.aliases) for item in project.generations)
    return [launch for launch in launches if launch.query] if searches_launches(entry) else []
