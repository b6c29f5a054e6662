"""The commented project files that a project starts from, and the examples in them that must be replaced."""

import json
from contextlib import suppress
from datetime import date
from pathlib import Path

from storage import files
from storage.errors import InputError
from storage.files.toml import toml_text
from storage.project.file import PROJECT_FILE
from storage.project.settings import Project

_EXAMPLES = {"Model 1": date(2024, 9, 20), "Model 2": date(2025, 9, 19)}
_ABOVE_THE_EXAMPLES = "# One entry per generation."


def template(name: str, *, catalogue: bool) -> str:
    path = Path(__file__).with_name("catalogue_template.toml" if catalogue else "line_template.toml")
    return path.read_text(encoding="utf-8").replace('"My product"', json.dumps(name, ensure_ascii=False), 1)


def examples_left(folder: Path, project: Project) -> list[str]:
    """The template's generations that still stand as it wrote them, and that the sales do not name."""
    names = [item.name for item in project.generations if _EXAMPLES.get(item.name) == item.launch]
    path = folder / PROJECT_FILE
    if not names or _ABOVE_THE_EXAMPLES not in toml_text(path.read_bytes(), path):
        return []
    with suppress(InputError):
        sales = files.read_sales(
            folder / Path(project.sales.file).expanduser(), project.sales, generations=names
        )
        if sales.table["generation"].isin(names).any():
            return []
    return names


def refuse_examples(folder: Path, project: Project) -> None:
    if names := examples_left(folder, project):
        raise InputError(
            f"{folder / PROJECT_FILE} still has the template's {' and '.join(names)}. Under [[generations]], "
            "fill in the name and launch date of each of your own, and put your sales in "
            f"{project.sales.file}. Or let `launchcast init DIR --sales FILE` fill them in."
        )
