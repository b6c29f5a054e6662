class TextInputError(ValueError):
    """Text, seeds or settings that cannot be modelled. The message names the cause and the remedy."""
