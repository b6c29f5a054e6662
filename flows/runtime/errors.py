"""How a failure is met: as the one error that users catch, with a retry, and without the server's paths."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from diffusion.errors import ModelInputError
from nlp.errors import TextInputError
from storage.errors import InputError, Unavailable


class Cancelled(Exception):
    """A task gave up, because its run has failed elsewhere or was interrupted."""


def may_pass(task: Any, task_run: Any, state: Any) -> bool:
    """Prefect's `retry_condition_fn`. Bad input stays bad, and a task that used up its time would again."""
    from prefect.task_engine import TaskRunTimeoutError

    lasting = InputError, ModelInputError, TextInputError, Cancelled, TaskRunTimeoutError
    return not isinstance(state.data, lasting)


def run_may_pass(task: Any, task_run: Any, state: Any) -> bool:
    """The same for a whole run, which waits long enough for a server to come back."""
    return isinstance(state.data, Unavailable) or may_pass(task, task_run, state)


@contextmanager
def input_errors(source: object = None) -> Iterator[None]:
    """Re-raise a model's complaint as `InputError`, naming `source`. Also works as a decorator."""
    try:
        yield
    except (ModelInputError, TextInputError) as error:
        raise InputError(f"{source}: {error}" if source else str(error)) from error


def without_folder(message: str, folder: Path) -> str:
    """A message for someone who is not at the server, to whom its paths mean nothing."""
    return (
        message.replace(f"{folder}: ", "").replace(f"{folder}{os.sep}", "").replace(str(folder), folder.name)
    )
