"""`launchcast.Project`."""

from __future__ import annotations

import logging
import shutil
import tempfile
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from flows.setup.answers import Answers
from flows.setup.draft import draft_project
from flows.setup.save import save_draft
from launchcast.api.arguments import Day, NextLaunch, launch_arguments
from storage.errors import InputError, MissingDatesError
from storage.files.reading import Source
from storage.project.file import SCRATCH_MARK

log = logging.getLogger("launchcast")


class Project:
    """A project made from DataFrames, in place of a folder anywhere but in `serve`, `schedule` and `backup`.

    The tables have the columns of the files, and are read when it is made. Its fits are kept in a temporary
    folder for as long as it lives. Printing it says what was assumed.

    Args:
        sales: `period` and `units`, and `generation` unless they are one total.
        launches: `name` and `launch`, and for a catalogue any attributes; or dates by name. By default each
            product launched in its first period with sales.
        comments: `posted_at` and `text`, and optionally `generation`.
        signals: `date`, `generation`, `signal` and `value`.
        prices: `period`, `generation` and `price`, for one product line.
        next_launch: The launch to forecast, as `"NAME=DATE"` or `(name, date)`.
        catalogue: Whether it is a catalogue, or one product line. By default the launches decide.
        **settings: Keys of `[sales]`, such as `unit="phones"` or `measure="in_use"`.

    Raises:
        InputError: A table or an argument cannot be used.
    """

    _is_temporary = True

    def __init__(
        self,
        sales: Source,
        launches: Source | Mapping[str, Day] | None = None,
        comments: Source | None = None,
        signals: Source | None = None,
        *,
        prices: Source | None = None,
        next_launch: NextLaunch = None,
        catalogue: bool | None = None,
        **settings: Any,
    ) -> None:
        if sales is None:
            raise InputError("A Project needs sales: a DataFrame with period, generation and units.")
        temporary = Path(tempfile.mkdtemp(prefix="launchcast-")).resolve()
        weakref.finalize(self, shutil.rmtree, temporary, ignore_errors=True)
        self._folder = temporary / "Project"
        answers = Answers(
            sales=sales,
            sales_settings=settings,
            catalogue=catalogue,
            comments=[] if comments is None else [comments],
            signals=signals,
            prices=prices,
            # Given launches stand for a project file, and forecast what that would.
            forecast={"horizon": None} if launches is not None and next_launch is None else {},
            **launch_arguments(launches, next_launch),
        )
        draft = draft_project(self._folder, answers)
        if draft.needs_dates:
            raise InputError(
                f"{MissingDatesError.cause} Give launches=, with the name and launch date of each."
            )
        warnings = draft.warnings + save_draft(draft)
        (self._folder / SCRATCH_MARK).touch()
        for warning in warnings:
            log.warning("%s", warning)
        self._description = [
            draft.sales.overview,
            *draft.assumptions,
            *(f"Warning: {text}" for text in warnings),
        ]

    def __fspath__(self) -> str:
        return str(self._folder)

    def __repr__(self) -> str:
        return "\n".join(self._description)
