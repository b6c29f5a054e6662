"""Numbers as they are written in a sentence."""

import math
from collections.abc import Callable, Mapping, Sequence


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


def chance_text(chance: float) -> str:
    """Never 0% or 100%, which draws cannot show."""
    if chance < 0.01:
        return "under 1%"
    return "over 99%" if chance > 0.99 else f"{chance:.0%}"


def share_text(share: float) -> str:
    """Two significant digits: 46% or 0.72%."""
    return f"{share:.0%}" if share >= 0.095 else f"{float(f'{100 * share:.2g}'):g}%"


def ranged(estimate: Mapping[str, float], write: Callable[[float], str] = amount, of: str = "") -> str:
    """`46.7 (95% range 40 to 55.2)`, with `of` after the first figure."""
    median, low, high = (write(estimate[name]) for name in ("median", "lo_95", "hi_95"))
    return f"{median}{of} (95% range {low} to {high})"


def signed(value: float) -> str:
    return f"+{amount(value)}" if value > 0 else amount(value)


def past_launches(count: int) -> str:
    return counted(count, "past launch", "past launches")


def change_text(factor: float) -> str:
    """`+40%`, `-15%`, or for a large rise `3.2 times`."""
    if factor >= 2:
        return f"{float(f'{factor:.2g}'):,g} times"
    return f"{factor - 1:+.0%}" if abs(factor - 1) >= 0.005 else "0%"


def named(items: Sequence[str], most: int = 5) -> str:
    """`a, b and c`."""
    shown = [*items[:most], *([f"{len(items) - most:,} more"] if len(items) > most else [])]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
