"""Numbers as they are written in a sentence."""

import math


def amount(value: float) -> str:
    """Three significant digits with thousands separators: 1,230,000 or 46.7."""
    if not math.isfinite(value):
        return "unknown"
    if value == 0:
        return "0"
    decimals = 2 - math.floor(math.log10(abs(value)))
    if decimals > 8:
        return f"{value:.2e}"
    text = f"{round(value, decimals):,.{max(decimals, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """`1 launch`, `3 launches`."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
