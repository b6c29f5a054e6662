"""A project's `[[comments]]` entries: how the store knows each, and what a forum is asked to look for."""

from __future__ import annotations

from datetime import date, timedelta

from flows.project.workspace import Workspace
from nlp.mentions import PRELAUNCH_DAYS
from storage.fingerprints import fingerprint
from storage.forums.launches import RUN_UP_DAYS, Launch
from storage.forums.settings import ForumSource
from storage.project.settings import CommentFile, Project
from storage.store.sources import FILE_PREFIX, Listing

Entry = CommentFile | ForumSource


def listed_entries(workspace: Workspace) -> dict[str, tuple[Entry, Listing]]:
    """By identity, in the order listed. One listed twice counts once."""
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
    return entries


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
