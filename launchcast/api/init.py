"""Starts a project."""

import json
import os
from pathlib import Path

from diffusion.analysis import Analysis
from launchcast.results.base import Result
from storage.atomic import new_folder, write_atomically
from storage.errors import InputError
from storage.project.file import PROJECT_FILE, project_folder

_HERE = Path(__file__).parent


def init(folder: str | os.PathLike[str], *, catalogue: bool = False) -> Result:
    """Write a commented project file to fill in.

    Args:
        folder: The project's folder, which is made if it is missing.
        catalogue: Start a catalogue of launches, and not one product line.

    Returns:
        A `Result` whose value `file` is the path written.

    Raises:
        InputError: The folder already has a project file, which is left as it is, or cannot be written.
    """
    path = project_folder(folder) / PROJECT_FILE
    if path.exists():
        raise InputError(f"{path} already exists, and was left as it is. Edit it, or name another folder.")
    new_folder(path.parent)
    name = json.dumps(path.parent.name, ensure_ascii=False)
    template = _HERE / ("catalogue_template.toml" if catalogue else "project_template.toml")
    write_atomically(path, template.read_text(encoding="utf-8").replace('"My product"', name, 1))
    steps = "Put your sales file beside it, fill in your generations"
    if catalogue:
        steps = "Put your list of launches and your sales file beside it"
    advice = f"{steps}, then use `launchcast run` on the folder."
    return Result(Analysis({"file": str(path)}, sentences=[f"Wrote {path}", advice]))
