"""Reads `launchcast.toml`, and says by key what is wrong with it."""

import os
from collections.abc import Callable
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from storage import files
from storage.errors import InputError, plain_cause
from storage.files.toml import parse_toml
from storage.project.settings import FILE_ENTRY, FORUM_ENTRY, Project

if TYPE_CHECKING:
    from storage.files.options import FileSource
    from storage.files.reading import Reading

PROJECT_FILE = "launchcast.toml"
HOME = ".launchcast"
# Marks a project made from DataFrames, which must not reach a shared store or alert anyone.
SCRATCH_MARK = ".scratch"

# Addresses often hold passwords, which do not belong in a file under version control.
_FROM_ENVIRONMENT = {
    "LAUNCHCAST_DATABASE_URL": ("store", "url"),
    "LAUNCHCAST_FITS_URL": ("store", "fits"),
    "LAUNCHCAST_DASK_ADDRESS": ("cluster", "address"),
    "LAUNCHCAST_WEBHOOK_URL": ("alerts", "webhook"),
}
_PROBLEMS_SHOWN = 5
_TOML_ADVICE = "Text needs straight quotes, dates look like 2027-09-24, and paths use / between folders."


def project_folder(given: str | os.PathLike[str]) -> Path:
    """The project's folder, from the folder itself or its project file."""
    path = Path(given).expanduser().resolve()
    return path.parent if path.name == PROJECT_FILE else path


def load_project(folder: Path) -> Project:
    path = folder / PROJECT_FILE
    document = _read_toml(path)
    for variable, (section, key) in () if (folder / SCRATCH_MARK).exists() else _FROM_ENVIRONMENT.items():
        if os.environ.get(variable) and isinstance(document.setdefault(section, {}), dict):
            document[section][key] = os.environ[variable]
    return checked_project(
        document, folder, lambda entry: files.read_launches(folder / Path(entry.file).expanduser(), entry)
    )


def checked_project(
    document: dict[str, Any], folder: Path, read_list: "Callable[[FileSource], Reading]"
) -> Project:
    path = folder / PROJECT_FILE
    try:
        project = Project.model_validate({"name": folder.name} | document)
    except ValidationError as error:
        # A misspelt key also shows up as a missing one; the misspelling is the cause, so it goes first.
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        raise InputError(f"{path}: {' '.join(map(_explain, problems[:_PROBLEMS_SHOWN]))}") from None
    if project.launches is None:
        return project
    reading = read_list(project.launches)
    try:
        return project.with_launch_list(reading)
    except ValueError as error:
        raise InputError(f"{path}: {error}.") from None


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        content = path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(
            f"There is no {PROJECT_FILE} in {path.parent}. Name a project's folder, or start one with "
            "`launchcast init DIR --sales FILE`."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    return parse_toml(content, path, lambda text: _TOML_ADVICE)


def _explain(problem: ErrorDetails) -> str:
    steps = [step for step in problem["loc"] if step not in (FILE_ENTRY, FORUM_ENTRY)]
    key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in steps).lstrip(".")
    kind, given = problem["type"], problem["input"]
    if kind == "missing":
        return f"{key} is missing. Add it."
    if kind == "extra_forbidden":
        known = _keys_beside(steps)
        close = get_close_matches(str(steps[-1]), known, n=1)
        remedy = f"Did you mean {close[0]}?" if close else f"The keys here are {', '.join(known)}."
        return f"{key} is not a known key. {remedy}"
    if kind == "list_type" and isinstance(given, dict):
        return f"{key} needs double brackets: write [[{key}]]."
    if kind == "model_type":
        return f"{key} must be a section: write [{key}] with its keys below it."
    cause = plain_cause(problem["msg"]).rstrip(".")
    if isinstance(given, dict) or key == "alerts.webhook":
        return f"{key}: {cause}." if key else f"{cause}."
    return (
        f"{key} cannot be {given!r}: {cause}."
        if isinstance(given, str)
        else f"{key} cannot be {given}: {cause}."
    )


def _keys_beside(steps: list[int | str]) -> list[str]:
    sections: list[type[BaseModel]] = [Project]
    for step in steps[:-1]:
        if isinstance(step, str):
            fields = [section.model_fields[step] for section in sections if step in section.model_fields]
            sections = [model for field in fields for model in _models_in(field.annotation)]
    keys = (field.alias or name for section in sections for name, field in section.model_fields.items())
    return sorted(set(keys))


def _models_in(annotation: object) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for part in get_args(annotation) for model in _models_in(part)]
