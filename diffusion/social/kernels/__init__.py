"""The tuned log posterior."""
