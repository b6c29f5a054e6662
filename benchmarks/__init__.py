"""Measurements of speed and accuracy. Each module is a program: `python -m benchmarks.NAME`."""

from pathlib import Path

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
