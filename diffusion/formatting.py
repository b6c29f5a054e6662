"""Numbers and periods as they are written in a sentence."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise

# Not strftime's, which follow the locale.
_MONTHS = (
    "January", "February", "March", "April", "May", "June", "July", "August", "September", "October",
    "November", "December",
)  # fmt: skip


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


def steps_between(levels: Iterable[float]) -> list[Decimal]:
    """From each level to the next as `amount` shows them, so that figures shown together add up."""
    shown = [Decimal(amount(level).replace(",", "")) for level in levels]
    return [after - before for before, after in pairwise(shown)]


def step_text(step: Decimal) -> str:
    return f"{step.normalize():+,f}" if step else "0"


def percentages_of_whole(shares: Sequence[float]) -> list[str]:
    """Whole percentages that add up to 100, by largest remainder."""
    if not (total := sum(shares)) > 0:
        return ["0%"] * len(shares)
    exact = [100 * share / total for share in shares]
    by_remainder = sorted(range(len(exact)), key=lambda at: -(exact[at] % 1))
    raised = by_remainder[: 100 - sum(map(int, exact))]
    return [f"{int(value) + (at in raised)}%" for at, value in enumerate(exact)]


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
        return f"{amount(float(f'{factor:.2g}'))} times"
    return f"{factor - 1:+.0%}" if abs(factor - 1) >= 0.005 else "0%"


def relative_text(ratio: float) -> str:
    """`40% higher`, `15% lower`, `about the same`, or for a large rise `10 times as high`."""
    if ratio >= 2:
        return f"{change_text(ratio) if math.isfinite(ratio) else 'many times'} as high"
    if not abs(ratio - 1) >= 0.005:
        return "about the same"
    return f"{abs(ratio - 1):.0%} {'higher' if ratio > 1 else 'lower'}"


def period_name(start: date, period: str | None) -> str:
    """`Q3 2025`, `July 2025` or `2025` for a period of the calendar. Any other is known by its first day."""
    if start.day == 1:
        if period == "month":
            return f"{_MONTHS[start.month - 1]} {start.year}"
        if period == "quarter" and start.month % 3 == 1:
            return f"Q{start.month // 3 + 1} {start.year}"
        if period == "year" and start.month == 1:
            return str(start.year)
    return f"{start:%Y-%m-%d}"


def stretch_name(start: date, period: str, count: int = 1) -> str:
    """`the 4 quarters from Q3 2025`, `Q3 2025` or `the week from 2025-07-07`."""
    name = period_name(start, period)
    if count > 1:
        return f"the {counted(count, period)} from {name}"
    return f"the {period} from {name}" if name == f"{start:%Y-%m-%d}" else name


def named(items: Sequence[str], most: int = 5) -> str:
    """`a, b and c`."""
    shown = [*items[:most], *([f"{len(items) - most:,} more"] if len(items) > most else [])]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def shortened(text: str, longest: int = 300) -> str:
    return text if len(text) <= longest else f"{text[:longest]}…"
