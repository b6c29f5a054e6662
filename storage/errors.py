class InputError(ValueError):
    """Input that cannot be used. The message names the file, the row, the cause and the remedy."""
