"""Removes the cached results that nothing has used for a while. What a run published is never among them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from storage.store import cache_uses, runs, signals

if TYPE_CHECKING:
    from flows.project.workspace import Workspace

RUNS_KEPT = 3
# A backtest or comparison by hand is slow to make, and is seldom asked for.
RUNS_KEPT_FOR_COMMANDS = 30


def keep_used(workspace: Workspace, runs_kept: int) -> None:
    """What was used so far stays for this many runs, counted from the newest."""
    if workspace.cache.uses:
        newest = runs.newest_run(workspace.database)
        until = (newest.id if newest else 0) + runs_kept - 1
        cache_uses.record_uses(workspace.database, workspace.cache.uses, until)
        workspace.cache.uses.clear()


def prune(workspace: Workspace, run_id: int) -> None:
    """The caller holds the project's lock."""
    database = workspace.database
    keep_used(workspace, RUNS_KEPT)
    stored = {signals.CACHE_PREFIX + key for key in signals.stored_fingerprints(database)}
    if workspace.project.store.fits is None:  # any other place may hold the fits of other projects
        stored |= workspace.fits.names()
        workspace.fits.remove_unfinished()
    # Left by a run that was killed, or by a release that kept no record.
    strays = stored - cache_uses.recorded_names(database)
    cache_uses.record_uses(database, dict.fromkeys(strays, ()), run_id + RUNS_KEPT - 1)
    served = runs.list_runs(database, status=runs.PUBLISHED, limit=RUNS_KEPT)
    remove(
        workspace, cache_uses.expired_names(database, run_id, [n for r in served for n in r.fits.values()])
    )


def remove(workspace: Workspace, names: set[str]) -> None:
    of_signals = {name for name in names if name.startswith(signals.CACHE_PREFIX)}
    signals.remove_signals(workspace.database, [n.removeprefix(signals.CACHE_PREFIX) for n in of_signals])
    workspace.fits.remove(names - of_signals)
    cache_uses.drop_uses(workspace.database, names)
