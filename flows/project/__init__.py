"""A project opened for work: its workspace, product line, cache and publications."""
