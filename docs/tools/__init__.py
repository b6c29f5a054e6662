"""What makes the manual: its generated reference, its pictures, the runner of its examples, and the site."""

from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
