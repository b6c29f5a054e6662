class InputError(ValueError):
    """Input that cannot be used. The message names the file, the row, the cause and the remedy."""


class Unavailable(InputError):
    """A database, Dask cluster or Prefect server that does not answer now, and may later."""


class NoRowsError(InputError):
    """A table with headings and nothing under them, which some callers can do without."""


class MissingDatesError(InputError):
    cause = "The sales are one total, which does not show when each generation launched."


def plain_cause(message: str) -> str:
    """Pydantic's complaint, as the end of a sentence of ours."""
    return message.removeprefix("Value error, ").replace("Input should be", "expected")
