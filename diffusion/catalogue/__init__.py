"""A catalogue of launches."""
