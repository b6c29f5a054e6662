"""Removes the cached results that nothing has used for a while. What a run published is never among them."""

from __future__ import annotations

from flows.project.workspace import RUNS_KEPT, Workspace
from storage.store import cache_uses, runs, signals
from storage.store.search import drop_removed_words


def prune(workspace: Workspace, run_id: int) -> None:
    """The caller holds the project's lock."""
    database = workspace.database
    drop_removed_words(database)
    workspace.keep_used(RUNS_KEPT)
    stored = {signals.CACHE_PREFIX + key for key in signals.stored_fingerprints(database)}
    if workspace.project.store.fits is None:  # any other place may hold the fits of other projects
        stored |= workspace.fits.names()
        workspace.fits.remove_unfinished()
    # Left by a run that was killed, or by a release that kept no record.
    strays = stored - cache_uses.recorded_names(database)
    cache_uses.record_uses(database, dict.fromkeys(strays, ()), run_id + RUNS_KEPT - 1)
    served = runs.list_runs(database, status=runs.PUBLISHED, limit=RUNS_KEPT)
    _remove(
        workspace, cache_uses.expired_names(database, run_id, [n for r in served for n in r.fits.values()])
    )


def _remove(workspace: Workspace, names: set[str]) -> None:
    of_signals = {name for name in names if name.startswith(signals.CACHE_PREFIX)}
    signals.remove_signals(workspace.database, [n.removeprefix(signals.CACHE_PREFIX) for n in of_signals])
    workspace.fits.remove(names - of_signals)
    cache_uses.drop_uses(workspace.database, names)
