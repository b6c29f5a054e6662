"""The error that every model raises for what a user gave it."""


class ModelInputError(ValueError):
    """Data or settings that a model cannot use. The message names the cause and the remedy."""
