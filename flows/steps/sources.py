"""What each source of comments has given, what it still lacks, and how its last try went. It only reads."""

from __future__ import annotations

from typing import Any

import pandas as pd

from diffusion.analysis import Analysis
from diffusion.formatting import counted, named
from flows.project.coverage import SourceDays, counts_by_source, source_days
from flows.project.entries import Entry, listed_entries
from flows.project.workspace import Workspace
from nlp.coverage import Span, united, without_days
from storage.forums.settings import ForumSource
from storage.store import corpus
from storage.store.database import utc_now
from storage.store.sources import Source, stored_sources

# The newest days are always missing: a run is some hours old, and Reddit's last 36 hours are not final.
_NEWEST_DAYS = pd.Timedelta(days=2)
_NAMED_LAUNCHES = 3


def describe_sources(workspace: Workspace) -> Analysis:
    """The value `sources` has a record for each. The table `weeks` has their comments by week."""
    stored = {source.identity: source for source in stored_sources(workspace.database)}
    daily = corpus.daily_counts(workspace.database, in_use=False)
    dated, totals = counts_by_source(daily), daily.groupby("source_id")["count"].sum()
    today = pd.Timestamp(utc_now().date())
    records: list[dict[str, Any]] = []
    weeks, warnings = [], []
    for identity, (entry, listing) in listed_entries(workspace).items():
        source = stored.get(identity) or Source(
            0, identity, listing.label, listing.generation, True, None, {}, [], None, None
        )
        counts = dated.get(source.id, pd.Series(index=pd.DatetimeIndex([]), dtype=int))
        is_fetched = isinstance(entry, ForumSource) and not entry.is_local
        days = source_days(workspace, entry, source, counts, today if is_fetched else counts.index.max())
        gaps = _gaps(entry, days, today)
        name = _unique(listing.label, [record["name"] for record in records])
        records.append(
            {
                "name": name,
                "comments": int(totals.get(source.id, 0)),
                "newest": counts.index.max().date() if len(counts) else None,
                "gaps": [{"start": first.date(), "end": last.date()} for first, last in gaps],
                "last_success": source.collected_at and f"{source.collected_at:%Y-%m-%dT%H:%M:%SZ}",
                "error": source.error,
            }
        )
        weeks.append(_by_week(days).assign(source=name))
        warnings += [*source.warnings, *_launch_warnings(name, days, today)]
    columns = ["source", "week", "comments"]
    table = pd.concat(weeks, ignore_index=True)[columns] if weeks else pd.DataFrame(columns=columns)
    return Analysis({"sources": records}, {"weeks": table}, _sentences(records), warnings)


def _gaps(entry: Entry, days: SourceDays, today: pd.Timestamp) -> list[Span]:
    if isinstance(entry, ForumSource) and not entry.is_local:
        unread = [*days.unread, *(span for spans in days.by_launch.values() for span in spans)]
        return united([span for span in unread if span[0] < today - _NEWEST_DAYS])
    return without_days([(days.covered[0][0], days.covered[-1][1])], days.covered) if days.covered else []


def _by_week(days: SourceDays) -> pd.DataFrame:
    """Weeks start on Monday. One with no comments is 0 if it was wholly collected, and otherwise unknown."""
    if days.counts.empty:
        return pd.DataFrame({"week": pd.DatetimeIndex([]), "comments": pd.Series(dtype=float)})
    last = max([days.counts.index[-1], *(last for _, last in days.covered)])
    each_day = days.counts.reindex(pd.date_range(days.counts.index[0], last)).astype(float)
    for first, last in days.covered:
        each_day.loc[first:last] = each_day.loc[first:last].fillna(0)
    weeks = each_day.resample("W-MON", label="left", closed="left")
    comments = weeks.sum().where((weeks.sum() > 0) | (weeks.count() == weeks.size()))
    return comments.rename_axis("week").reset_index(name="comments")


def _unique(name: str, taken: list[str]) -> str:
    """Entries that differ only in their dates or sheet have one label."""
    names = (name, *(f"{name} ({number})" for number in range(2, len(taken) + 2)))
    return next(each for each in names if each not in taken)


def _launch_warnings(name: str, days: SourceDays, today: pd.Timestamp) -> list[str]:
    waiting = [launch for launch, spans in days.by_launch.items() if spans[0][0] < today - _NEWEST_DAYS]
    if not waiting:
        return []
    return [f"{name} has yet to collect all comments on {named(waiting[::-1], _NAMED_LAUNCHES)}."]


def _sentences(records: list[dict[str, Any]]) -> list[str]:
    if not records:
        return ["The project has no sources of comments. Add a [[comments]] entry to launchcast.toml."]
    failed = [record for record in records if record["error"]]
    untried = [record for record in records if not record["error"] and not record["last_success"]]
    gapped = [record for record in records if record["gaps"] and record not in (*failed, *untried)]
    total = counted(sum(record["comments"] for record in records), "comment")
    states = [
        f"{len(group)} {one if len(group) == 1 else several}"
        for group, one, several in (
            (failed, "failed on its last try", "failed on their last try"),
            (untried, "has not been collected yet", "have not been collected yet"),
            (gapped, "has gaps", "have gaps"),
        )
        if group
    ]
    state = ", ".join(states) if states else "Nothing is missing"
    return [
        f"{total} from {counted(len(records), 'source')}. {state}.",
        *(f"{record['name']} failed: {record['error']}" for record in failed),
    ]
