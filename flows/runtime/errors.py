"""Turns each package's complaints about its input into the one error that users catch."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from diffusion.errors import ModelInputError
from nlp.errors import TextInputError
from storage.errors import InputError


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
