"""A simulated project, written and run."""

from __future__ import annotations

import logging
import os
from typing import TYPE_CHECKING

from launchcast.api.arguments import whole_number
from launchcast.api.forecasting import run
from storage.project.file import project_folder

if TYPE_CHECKING:
    from launchcast.results.run import RunResult

log = logging.getLogger("launchcast")


def demo(
    folder: str | os.PathLike[str] = "launchcast-demo", *, seed: int = 0, catalogue: bool = False
) -> RunResult:
    """Write a simulated project that uses every model, and run it.

    Args:
        folder: Where to write it.
        seed: Fixes the simulated data and the run.
        catalogue: Write a catalogue of launches, and not one product line.

    Returns:
        The result of `run` on it.

    Raises:
        InputError: The demo would replace a file in the folder, or an argument cannot be used.
    """
    from flows.demo import write_demo

    log.info("Writing a simulated project to %s", folder)
    write_demo(project_folder(folder), whole_number("seed", seed), catalogue=catalogue)
    result = run(folder, seed=seed)
    result.add_preface("This is a demonstration: every figure and comment behind it is simulated.")
    return result
