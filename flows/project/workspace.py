"""A project opened for work: its settings, its store, and where its heavy steps run."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import pandas as pd
from sqlalchemy.exc import OperationalError

from flows.project.cache import Cache
from flows.runtime.cluster import Cluster
from flows.runtime.errors import input_errors
from storage.errors import InputError
from storage.fingerprints import file_hash
from storage.project.file import HOME, PROJECT_FILE, load_project, project_folder
from storage.project.settings import Generation, Project
from storage.store import cache_uses, runs
from storage.store.database import Database
from storage.store.fits import FitFiles

RUNS_KEPT = 3
# A backtest or comparison by hand is slow to make, and is seldom asked for.
_RUNS_KEPT_FOR_COMMANDS = 30


class Workspace:
    """Opening one takes no lock, so it can read while a run writes. To write, use `locked_workspace`."""

    def __init__(self, folder: str | os.PathLike[str], seed: int = 0) -> None:
        self.folder = project_folder(folder)
        self.project: Project = load_project(self.folder)
        self.seed = seed
        self.database = Database(self.folder / HOME, self.project.store.url, self.project.database_schema())
        fits = self.project.store.fits or f"{HOME}/fits"
        self.fits = FitFiles(fits if "://" in fits else str(self.path(fits)))
        self.cluster = Cluster(self.project.cluster.address)
        self.cache = Cache(self.fits, self.cluster)
        self.input_hashes: dict[str, str] = {}
        self.used: dict[str, str] = {}  # the stored fits behind a run, by their part in it
        self.bans: dict[object, str] = {}  # the sites that have blocked this run, with what they said
        self.cancelled = threading.Event()  # tells the sources that load side by side to stop
        self.hash_input(PROJECT_FILE)
        if self.project.launches is not None:
            self.hash_input(self.project.launches.file)

    def close(self) -> None:
        self.cluster.close()
        self.database.close()

    def keep_used(self, runs_kept: int) -> None:
        """The cached results used so far stay for this many runs, counted from the newest."""
        if self.cache.uses:
            newest = runs.newest_run(self.database)
            until = (newest.id if newest else 0) + runs_kept - 1
            cache_uses.record_uses(self.database, self.cache.uses, until)
            self.cache.uses.clear()

    def path(self, file: str) -> Path:
        return self.folder / Path(file).expanduser()

    def hash_input(self, file: str) -> str:
        """The file's hash, which the run then records among its inputs."""
        self.input_hashes[file] = file_hash(self.path(file))
        return self.input_hashes[file]

    def generation(self, name: str) -> Generation:
        generation = self.project.generation_named(name)
        if generation is None:
            raise InputError(f"{self.folder / PROJECT_FILE}: {self.project.unknown_generation(name)}.")
        return generation

    def launches(self) -> pd.DataFrame:
        """generation, launch, aliases, in order of launch."""
        generations = sorted(self.project.generations, key=lambda generation: generation.launch)
        rows = [(item.name, pd.Timestamp(item.launch), list(item.aliases)) for item in generations]
        return pd.DataFrame(rows, columns=["generation", "launch", "aliases"])


@contextmanager
def locked_workspace(folder: str | os.PathLike[str], seed: int = 0) -> Iterator[Workspace]:
    """The project, with no other command or run at work on it."""
    workspace = Workspace(folder, seed)
    try:
        with closing(workspace), workspace.database.exclusive(), input_errors(workspace.folder):
            try:
                yield workspace
            finally:
                workspace.keep_used(_RUNS_KEPT_FOR_COMMANDS)
    except OperationalError as error:
        raise workspace.database.explained(error) from error
