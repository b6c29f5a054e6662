"""Turns each package's complaints about its input into the one error that users catch."""

from collections.abc import Iterator
from contextlib import contextmanager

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
