"""Starts a project."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from diffusion.analysis import Analysis
from launchcast.api.arguments import Day, NextLaunch, launch_arguments
from launchcast.results.base import Result
from storage.atomic import new_folder, write_atomically
from storage.errors import InputError
from storage.project.file import PROJECT_FILE, project_folder
from storage.project.template import template

if TYPE_CHECKING:
    from storage.files.reading import Source


def init(
    folder: str | os.PathLike[str],
    *,
    catalogue: bool = False,
    sales: Source | None = None,
    comments: Source | Sequence[Source] | None = None,
    next_launch: NextLaunch = None,
    launches: Source | Mapping[str, Day] | None = None,
    line: bool = False,
    period: str | None = None,
    sum: bool = False,
    measure: str | None = None,
    unit: str | None = None,
    **reading: Any,
) -> Result:
    """Write a project that runs, from a sales file. Without one, write a commented project file to fill in.

    Args:
        folder: The project's folder, which is made if it is missing.
        catalogue: Make it a catalogue of launches. By default the sales decide.
        sales: A path or DataFrame, which is copied into the project. Each product is taken to have launched
            in its first period with sales.
        comments: One path or DataFrame of comments, or several. They are copied too.
        next_launch: The launch to forecast, as `"NAME=DATE"` or `(name, date)`. By default the latest.
        launches: Launch dates by name, or a path or DataFrame with `name` and `launch`. Sales that are one
            total need them.
        line: Make it one product line.
        period: day, week, month, quarter or year, where the dates leave it open.
        sum: Add up the sales of each period and generation, such as order lines. With `period`, to that
            length.
        measure: What the figures are: `sales` (the default), `cumulative` or `in_use`.
        unit: What they count, such as "phones".
        **reading: How to read the sales, such as `columns={"units": "Qty"}`.

    Returns:
        A `Result` whose value `file` is the project file. From sales it also has the values `kind` and
        `assumptions`, and the table `launches`.

    Raises:
        InputError: The folder already has a project, or a file or an argument cannot be used. Nothing is
            written then.
    """
    path = project_folder(folder) / PROJECT_FILE
    settings = {
        key: value
        for key, value in {"period": period, "sum": sum, "measure": measure, "unit": unit}.items()
        if value
    } | reading
    if catalogue and line:
        raise InputError(
            "A project is a catalogue or one product line. Give only one of --catalogue and --line."
        )
    if sales is None:
        if settings or any(given is not None for given in (comments, next_launch, launches)):
            raise InputError(
                "Give the sales too, with --sales FILE. Without them, init only writes a template."
            )
        return _write_template(path, catalogue)
    from flows.setup.answers import Answers
    from flows.setup.draft import draft_project, filled_in_project
    from flows.setup.save import save_draft
    from storage.files.overview import overview

    try:
        is_taken = filled_in_project(path.parent) is not None
    except InputError:  # whatever is wrong with it, it is the user's
        is_taken = True
    if is_taken:
        raise _exists(path)
    answers = Answers(
        sales=sales,
        sales_settings=settings,
        catalogue=catalogue if catalogue or line else None,
        comments=comments if isinstance(comments, list | tuple) else [] if comments is None else [comments],
        **launch_arguments(launches, next_launch),
    )
    draft = draft_project(path.parent, answers)
    warnings = draft.warnings + save_draft(draft)
    table = draft.launches[["generation", "launch"]].assign(
        assumed=draft.launches["generation"].isin(draft.assumed)
    )
    values = {
        "file": str(path),
        "kind": "catalogue" if draft.is_catalogue else "line",
        "assumptions": draft.assumptions,
    }
    where = "its list of launches" if draft.is_catalogue else "that file"
    advice = f"Correct any date in {where}, then use `launchcast run` on the folder."
    sentences = [f"Wrote {path}", str(overview("sales", draft.sales.reading)), *draft.assumptions, advice]
    return Result(Analysis(values, {"launches": table}, sentences, warnings))


def _write_template(path: Path, catalogue: bool) -> Result:
    if path.exists():
        raise _exists(path)
    new_folder(path.parent)
    write_atomically(path, template(path.parent.name, catalogue=catalogue))
    steps = "Put your sales file beside it, fill in your generations"
    if catalogue:
        steps = "Put your list of launches and your sales file beside it"
    advice = f"{steps}, then use `launchcast run` on the folder."
    return Result(Analysis({"file": str(path)}, sentences=[f"Wrote {path}", advice]))


def _exists(path: Path) -> InputError:
    return InputError(f"{path} already exists, and was left as it is. Edit it, or name another folder.")
