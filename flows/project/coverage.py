"""Which days a project's comments can speak for, from what each source has and has not collected."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date, timedelta

import pandas as pd

from flows.project.entries import Entry, first_day, run_up, searched_launches
from flows.project.workspace import Workspace
from nlp.coverage import Span, collected_spans, missed_share, united, without_days
from storage.forums.progress import Stretch, covered_spans, unread_by_launch, unread_spans
from storage.forums.settings import ForumSource
from storage.store.sources import Source

_DAY = pd.Timedelta(days=1)
_NOTICEABLE_SHARE = 0.1  # of the comments; without such a source, the others' would read as a fall
_NOTICEABLE_DAYS = 7


@dataclass(frozen=True)
class SourceDays:
    """`unread` is known only of a forum that is fetched. `by_launch` is the part that concerns one launch."""

    counts: pd.Series
    covered: list[Span]
    unread: list[Span] = field(default_factory=list)
    by_launch: dict[str, list[Span]] = field(default_factory=dict)


def counts_by_source(daily_counts: pd.DataFrame) -> dict[int, pd.Series]:
    """Each source's dated comments by day."""
    groups = daily_counts.dropna(subset="day").set_index("day").groupby("source_id")["count"]
    return {int(str(number)): counts for number, counts in groups}


def source_days(
    workspace: Workspace, entry: Entry | None, source: Source, counts: pd.Series, as_of: pd.Timestamp
) -> SourceDays:
    """What a forum's record says, and for other sources what the dates of their `counts` by day suggest."""
    recorded, project = covered_spans(source.state), workspace.project
    if not isinstance(entry, ForumSource) or entry.is_local:
        return SourceDays(counts, collected_spans(counts, as_of))
    covered = _whole_days(recorded or [], as_of)
    if launches := searched_launches(project, entry):
        unread = unread_by_launch(entry, source.state, launches)
        by_launch = {
            name: days for name, spans in unread.items() if (days := _touched(spans, date.min, as_of))
        }
        return SourceDays(counts, covered, by_launch=by_launch)
    start, end = first_day(project), as_of
    if source.generation:
        # Its comments are about one launch, so they are missed only while that is the one talked about.
        launch = workspace.generation(source.generation).launch
        start = launch - run_up(project)
        later = [item.launch for item in project.generations if item.launch > launch]
        if later and not project.is_catalogue:
            end = min(end, pd.Timestamp(min(later) - timedelta(1)))
    missing = without_days(_touched(unread_spans(entry, source.state), start, end), covered)
    if source.generation and project.is_catalogue:
        return SourceDays(counts, covered, by_launch={source.generation: missing} if missing else {})
    return SourceDays(counts, covered, missing)


@dataclass(frozen=True)
class Coverage:
    """`by_launch` has the days that count as covered, but not for that launch."""

    covered: list[Span]
    by_launch: dict[str, list[Span]]
    warnings: list[str]


def combine(sources: list[tuple[str, SourceDays]]) -> Coverage:
    """A day is covered if some source collected it, and none that matters has yet to."""
    covered = sorted(span for _, days in sources for span in days.covered)
    by_launch: dict[str, list[Span]] = {}
    warnings, holes = [], []
    for label, days in sources:
        others = [other.counts for _, other in sources if other is not days]
        for name, spans in days.by_launch.items():
            by_launch[name] = united([*by_launch.get(name, []), *spans])
        for gap in days.unread:
            if (share := missed_share(gap, days.counts, others)) >= _NOTICEABLE_SHARE:
                holes.append(gap)
                lost = without_days([gap], without_days([gap], covered))
                if sum((last - first).days + 1 for first, last in lost) >= _NOTICEABLE_DAYS:
                    warnings.append(
                        f"{label} gives about {share:.0%} of the comments, and is not collected from "
                        f"{gap[0].date()} to {gap[1].date()}. So the volume of comments counts as unknown on "
                        "those days. If the source has gone for good, remove its [[comments]] entry."
                    )
    return Coverage(without_days(covered, holes) if holes else covered, by_launch, warnings)


def _whole_days(stretches: list[Stretch], as_of: pd.Timestamp) -> list[Span]:
    """`as_of` counts though it is not over, as it does for a file."""
    ends = (
        as_of if last >= as_of else (last + pd.Timedelta(seconds=1)).normalize() - _DAY
        for _, last in stretches
    )
    days = zip((first.ceil("D") for first, _ in stretches), ends, strict=True)
    return [(first, last) for first, last in days if first <= last]


def _touched(stretches: list[Stretch], start: date, end: pd.Timestamp) -> list[Span]:
    """The days from `start` through `end` that lie in them, if only in part."""
    earliest = pd.Timestamp(max(start, date(1970, 1, 1)))
    days = (
        (max(first.normalize(), earliest), min(last.normalize(), end))
        for first, last in stretches
        if first <= end
    )
    return [(first, last) for first, last in days if first <= last]
