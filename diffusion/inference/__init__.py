"""Samplers that the models share, and checks of their draws."""
