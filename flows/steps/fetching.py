"""Asks a forum for a project's comments, and shares a site's ban among its sources."""

from __future__ import annotations

from collections.abc import Generator
from typing import TYPE_CHECKING

from flows.project.entries import first_day, searched_launches
from flows.project.workspace import Workspace
from storage.forums.errors import Blocked
from storage.forums.settings import ForumSource
from storage.store.sources import stored_sources

if TYPE_CHECKING:
    from storage.forums.collect import Batch
    from storage.forums.posts import State


def batches(workspace: Workspace, entry: ForumSource, state: State) -> Generator[Batch, None, None]:
    """What `state` does not yet hold. A site that has banned one source is left alone by all of them."""
    from storage.forums.collect import collect, site

    home, project = site(entry), workspace.project
    if home in workspace.bans:
        raise Blocked(f"the site has just blocked another source ({workspace.bans[home]})")
    if until := _banned_until(workspace, home):
        state = state | {"blocked_until": until}
    try:
        launches = searched_launches(project, entry)
        yield from collect(
            entry, state, base_dir=workspace.folder, since=first_day(project), launches=launches
        )
    except Blocked as block:
        if not block.until:
            workspace.bans[home] = str(block)
        raise


def _banned_until(workspace: Workspace, home: object) -> float:
    """Entries that are no longer listed count too, since the ban is on us and not on them."""
    from storage.forums.collect import site

    bans = [source for source in stored_sources(workspace.database) if source.state.get("blocked_until")]
    here = (ban for ban in bans if site(ForumSource.model_validate_json(ban.identity)) == home)
    return max((ban.state["blocked_until"] for ban in here), default=0)
