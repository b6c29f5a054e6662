"""What a user supplies to start a project or to add to it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from storage.files.reading import Source


@dataclass(frozen=True, kw_only=True)
class Answers:
    sales: Source | None = None  # None keeps the project's
    sales_settings: Mapping[str, Any] = field(default_factory=dict)  # the keys of [sales], but for `file`
    replace_sales: bool = False  # and not add to the project's
    launch_list: Source | None = None
    launches: Mapping[str, date | None] = field(default_factory=dict)  # None takes a date back
    next_launch: tuple[str, date] | None = None
    catalogue: bool | None = None  # None leaves it to the launches
    comments: Sequence[Source] = ()
    forum: Mapping[str, str] | None = None
    signals: Source | None = None
    prices: Source | None = None
    forecast: Mapping[str, Any] = field(default_factory=dict)  # keys of [forecast]
