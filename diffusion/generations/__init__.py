"""Multigeneration forecasts."""
