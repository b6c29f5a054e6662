"""A project opened for work: its settings, its store, and where its heavy steps run."""

from __future__ import annotations

import logging
import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from diffusion.analysis import Analysis
from flows.runtime.errors import input_errors
from flows.runtime.cluster import Cluster
from storage.errors import InputError
from storage.fingerprints import file_hash
from storage.project.file import PROJECT_FILE, load_project, project_folder
from storage.project.settings import Generation, Project
from storage.store.database import Database
from storage.store.fits import Arrays, FitFiles, pack_json, unpack_json

HOME = ".launchcast"
_PROGRESS_SECONDS = 4

log = logging.getLogger("launchcast")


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
        self.input_hashes: dict[str, str] = {}
        self.used: dict[str, str] = {}  # the stored fits behind a run, by their part in it
        self.hash_input(PROJECT_FILE)

    def close(self) -> None:
        self.cluster.close()
        self.database.close()

    def path(self, file: str) -> Path:
        return self.folder / Path(file).expanduser()

    def hash_input(self, file: str) -> str:
        """The file's hash, which the run then records among its inputs."""
        self.input_hashes[file] = file_hash(self.path(file))
        return self.input_hashes[file]

    def generation(self, name: str) -> Generation:
        found = self.project.generation_named(name)
        if found is None:
            raise InputError(f"{self.folder / PROJECT_FILE}: {self.project.unknown_generation(name)}.")
        return found

    def launches(self) -> pd.DataFrame:
        """generation, launch, aliases, in order of launch."""
        generations = sorted(self.project.generations, key=lambda generation: generation.launch)
        rows = [(item.name, pd.Timestamp(item.launch), list(item.aliases)) for item in generations]
        return pd.DataFrame(rows, columns=["generation", "launch", "aliases"])

    def kept(self, name: str, make: Callable[[], Arrays]) -> Arrays:
        """The stored arrays of this name, made first if there are none."""
        arrays = self.fits.load(name)
        if arrays is None:
            arrays = make()
            self.fits.save(name, arrays)
        return arrays

    def kept_analysis(self, name: str, make: Callable[[], Analysis]) -> Analysis:
        arrays = self.kept(name, lambda: {"analysis": pack_json(make().to_dict())})
        return Analysis.from_dict(unpack_json(arrays["analysis"]))

    def kept_each(
        self, step: str, function: Callable[..., Arrays], calls: dict[str, tuple[Any, ...]]
    ) -> Sequence[Arrays]:
        """`kept` for many calls, by name. The missing ones run on the cluster and are saved as they end."""
        found = {name: arrays for name in calls if (arrays := self.fits.load(name)) is not None}
        missing = [name for name in calls if name not in found]
        if missing:
            log.info("%s: %d to fit, %d already done", step, len(missing), len(found))
        reported = time.monotonic()
        results = self.cluster.each(function, [calls[name] for name in missing])
        for done, (name, arrays) in enumerate(zip(missing, results, strict=True), 1):
            self.fits.save(name, arrays)
            found[name] = arrays
            if time.monotonic() - reported > _PROGRESS_SECONDS:
                log.info("%s: %d of %d", step, done, len(missing))
                reported = time.monotonic()
        return [found[name] for name in calls]


@contextmanager
def locked_workspace(folder: str | os.PathLike[str], seed: int = 0) -> Iterator[Workspace]:
    """The project, with no other command or run at work on it."""
    workspace = Workspace(folder, seed)
    with closing(workspace), workspace.database.exclusive(), input_errors(workspace.folder):
        yield workspace
