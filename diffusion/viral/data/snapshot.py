"""What a log shows at one moment: who joined through which source, and which invitations were new."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from diffusion.calendar import Calendar
from diffusion.viral.data.events import OUTSIDE, SEED, UNKNOWN, VIRAL, Events


@dataclass(frozen=True)
class _Rows:
    """The rows known by some time. `joined` is set once per participant; `new` marks non-duplicates."""

    person: np.ndarray
    sender: np.ndarray
    source: np.ndarray
    invited: np.ndarray
    joined: np.ndarray
    new: np.ndarray
    index: np.ndarray

    @property
    def time(self) -> np.ndarray:
        return np.where(np.isnan(self.invited), self.joined, self.invited)


@dataclass(frozen=True)
class Mails:
    """One source's mails to new people: those that led to a join, and those right-censored without one.

    Both have weights. A negative one offsets a censored mail to which a join could not be traced.
    """

    invited: np.ndarray
    joined: np.ndarray
    weight: np.ndarray
    censored_since: np.ndarray
    censored_weight: np.ndarray
    dates_only: bool
    only_joiners: bool

    @property
    def count(self) -> float:
        return float(self.weight.sum() + max(self.censored_weight.sum(), 0.0))


@dataclass(frozen=True)
class Snapshot:
    """`participants` has joined, source, sent and offspring, oldest first. `invitations` has a row for each
    batch of viral mails: time, sent, duplicates, reached (people until then) and lag (days since the sender
    joined, NaN if no participant is known to have sent it). `seeding` has day, source and count.
    """

    calendar: Calendar
    now: float
    sources: list[str]
    participants: pd.DataFrame
    invitations: pd.DataFrame
    mails: dict[int, Mails]
    seeding: pd.DataFrame
    only_joiners: frozenset[int]
    joined_by_source: np.ndarray
    reached: float
    unknown: int
    funnel: pd.DataFrame


def _first_of_each(person: np.ndarray, chosen: np.ndarray, people: int) -> np.ndarray:
    """For each person, the first of their chosen rows, or -1."""
    first = np.full(people, len(person))
    np.minimum.at(first, person[chosen], np.flatnonzero(chosen))
    return np.where(first < len(person), first, -1)


def _rows_until(events: Events, now: float, only_joiners: frozenset[int]) -> _Rows:
    joined = np.where(events.joined < now, events.joined, np.nan)
    # Where only joiners are recorded, a row's mere presence would tell of a later join.
    hidden = np.isin(events.source, list(only_joiners)) | (events.sent is not None)
    known = np.flatnonzero(~np.isnan(joined) | ((events.invited < now) & ~hidden))
    time = np.where(np.isnan(events.invited), joined, events.invited)[known]
    index = known[np.lexsort((np.isnan(joined[known]), time))]
    person, sender, source = events.person[index], events.sender[index], events.source[index]
    invited, joined = events.invited[index], joined[index]
    people = int(max(events.person.max(), events.sender.max())) + 1

    joined_at = np.full(people + 1, np.nan)  # the spare entry is for sender -1
    np.fmin.at(joined_at, person, joined)
    mail = source <= SEED
    credited = _first_of_each(person, ~np.isnan(joined), people)
    members = np.flatnonzero(credited >= 0)
    credited = credited[members]
    # A join that is on a repeated mail, or that names no source, goes to the person's first mail.
    first_mail = _first_of_each(person, mail, people)[members]
    by_mail = (first_mail >= 0) & (first_mail < credited) & (mail | (source == UNKNOWN))[credited]
    credited = np.where(by_mail, first_mail, credited)

    joined = np.full(len(index), np.nan)
    joined[credited] = joined_at[members]
    new = ~np.isnan(joined)
    first = _first_of_each(person, np.ones(len(index), bool), people)
    new[first[first >= 0]] = True
    # In a tree of joiners a wait runs from one join to the next, whatever the invitation's time says.
    since_sender = np.minimum(joined_at[sender], joined)
    from_sender = np.isnan(invited) | ((VIRAL in only_joiners) & ~np.isnan(since_sender))
    invited = np.where(from_sender & (source == VIRAL), since_sender, invited)
    return _Rows(person, sender, source, invited, joined, new, index)


def _claim_for_channels(rows: _Rows, counts: pd.DataFrame) -> np.ndarray:
    """Sources, after giving each channel as many unknown joiners of a day as it is known to have brought."""
    source, day = rows.source.copy(), np.floor(rows.joined)
    claims = counts[(counts["source"] > UNKNOWN) & (counts["joined"] > 0)]
    for (when, channel), joined in claims.groupby(["day", "source"])["joined"].sum().items():
        missing = int(joined) - int(((source == channel) & (day == when)).sum())
        source[np.flatnonzero((source == UNKNOWN) & (day == when))[: max(missing, 0)]] = channel
    return source


def _allocate_unknown(rows: _Rows, source: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Share each day's unknown joiners among its known joiners by mail, as in the paper's section 4.2.

    Returns the weight of each row's join, and the sources with those who had nobody to follow as `outside`.
    Joiners whose source is known but not their invitation's date follow their own source in the same way.
    """
    joined = ~np.isnan(rows.joined)
    day = np.where(joined, rows.joined, 0).astype(int)
    dated = joined & (source <= SEED) & ~np.isnan(rows.invited)
    weight = joined.astype(float)
    source = source.copy()
    for lacking in (VIRAL, SEED, UNKNOWN):
        incomplete = joined & (source == lacking) & ~dated
        donors = dated & ((source == lacking) | (lacking == UNKNOWN))
        supply = np.bincount(day[donors], weight[donors], day.max() + 1)
        demand = np.bincount(day[incomplete], minlength=len(supply))
        weight[donors] *= 1 + demand[day[donors]] / supply[day[donors]]
        placed = incomplete & (supply[day] > 0)
        weight[placed] = 0.0
        if lacking == UNKNOWN:
            source[incomplete & ~placed] = OUTSIDE
    return weight, source


def _mails(
    rows: _Rows,
    of_source: np.ndarray,
    weight: np.ndarray,
    tallies: tuple[np.ndarray, np.ndarray],
    only_joiners: bool,
) -> Mails:
    """`tallies` are the times and numbers of mails that the log counts rather than lists."""
    of_source = of_source & rows.new & ~np.isnan(rows.invited)
    accepted = of_source & ~np.isnan(rows.joined)
    counted = len(tallies[0]) > 0
    # A listed mail accounts for one join. Any further weight comes out of the mails still censored.
    listed = 0.0 if counted else 1.0
    censored = np.where(accepted, listed - weight, listed)[of_source]
    since = np.concatenate([rows.invited[of_source], tallies[0]])
    censored = np.concatenate([censored, tallies[1]])
    invited, joined = rows.invited[accepted], rows.joined[accepted]
    dates_only = (
        counted or not (rows.invited[of_source] % 1).any() or (len(joined) > 0 and not (joined % 1).any())
    )
    used = (censored != 0) & (not only_joiners)
    return Mails(invited, joined, weight[accepted], since[used], censored[used], dates_only, only_joiners)


def _funnel(events: Events, rows: _Rows, now: float) -> pd.DataFrame:
    """People at each stage of the paper's figure 1. Reaching a stage implies the ones before it."""
    if not any((times < now).any() for times in events.stages.values()):
        return pd.DataFrame()
    passed = ~np.isnan(rows.joined)
    stages = {"joined": passed}
    for stage in ("clicked", "opened"):
        if stage in events.stages:
            stages[stage] = passed = passed | (events.stages[stage][rows.index] < now)
    stages["invited"] = rows.new
    mail = rows.new & (rows.source <= SEED)
    table = pd.DataFrame({stage: stages[stage][mail] for stage in reversed(stages)})
    names = np.array(events.sources[: SEED + 1])[rows.source[mail]]
    return table.groupby(names).sum().rename_axis("source").reset_index()


def _people_until(times: np.ndarray, entered: np.ndarray, people: np.ndarray) -> np.ndarray:
    """The paper's R at each time. Of those who entered at that very time, half count."""
    order = np.argsort(entered, kind="stable")
    entered, total = entered[order], np.concatenate([[0.0], np.cumsum(people[order])])
    return (total[np.searchsorted(entered, times)] + total[np.searchsorted(entered, times, "right")]) / 2


def _participants_and_invitations(
    events: Events, rows: _Rows, members: np.ndarray
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The participants in the rows `members`, and the viral invitations."""
    joined = rows.joined[members]
    if events.sent is not None and events.duplicates is not None:
        sent, duplicates = events.sent[rows.index[members]], events.duplicates[rows.index[members]]
        invitations = pd.DataFrame({"time": joined, "sent": sent, "duplicates": duplicates, "lag": 0.0})
        return pd.DataFrame({"joined": joined, "sent": sent, "offspring": 0.0}), invitations

    rank = np.full(int(max(events.person.max(), events.sender.max())) + 2, -1)
    rank[rows.person[members]] = np.arange(len(members))
    viral = (rows.source == VIRAL) & ~np.isnan(rows.invited)
    parent, time = rank[rows.sender[viral]], rows.invited[viral]
    lag = np.maximum(time - np.append(joined, np.nan)[parent], 0.0)
    accepted = ~np.isnan(rows.joined[viral])
    participants = pd.DataFrame(
        {
            "joined": joined,
            "sent": np.bincount(parent[parent >= 0], minlength=len(members)).astype(float),
            "offspring": np.bincount(parent[(parent >= 0) & accepted], minlength=len(members)).astype(float),
        }
    )
    return participants, pd.DataFrame(
        {"time": time, "sent": 1.0, "duplicates": ~rows.new[viral] * 1.0, "lag": lag}
    )


def take_snapshot(events: Events, now: float) -> Snapshot:
    """Everything before the time `now`, and nothing after it."""
    codes = [code for code in range(len(events.sources)) if code not in (OUTSIDE, UNKNOWN)]
    only_joiners = frozenset(code for code in codes if events.records_only_joiners(code, now))
    rows = _rows_until(events, now, only_joiners)
    counts = events.counts[events.counts["day"] < now]
    source = _claim_for_channels(rows, counts)
    weight, source = _allocate_unknown(rows, source)

    members = np.flatnonzero(~np.isnan(rows.joined))
    members = members[np.argsort(rows.joined[members], kind="stable")]
    participants, invitations = _participants_and_invitations(events, rows, members)
    participants["source"] = source[members]

    seed_counts = counts[counts["source"] == SEED]
    tallies = {
        VIRAL: (np.zeros(0), np.zeros(0)),
        SEED: (seed_counts["day"].to_numpy(float), seed_counts["count"].to_numpy(float)),
    }
    if events.sent is not None:
        fresh = invitations["sent"] - invitations["duplicates"]
        tallies[VIRAL] = (invitations["time"].to_numpy(), fresh.to_numpy())
    mails = {
        code: _mails(rows, source == code, weight, tallies[code], code in only_joiners) for code in tallies
    }

    # A click that led nowhere does not count towards R, nor does someone invited under another address.
    listed = rows.new & (source != UNKNOWN) & ((source <= SEED) | ~np.isnan(rows.joined))
    listed &= ~np.isin(source, [code for code in tallies if len(tallies[code][0])])
    entered = np.concatenate([rows.time[listed], *(times for times, _ in tallies.values())])
    people = np.concatenate([np.ones(listed.sum()), *(numbers for _, numbers in tallies.values())])
    invitations["reached"] = _people_until(invitations["time"].to_numpy(), entered, people)

    bought = ((source == SEED) & rows.new | (source > UNKNOWN)) & ~np.isin(source, counts["source"])
    bought &= ~np.isnan(rows.time)
    listed_seeding = pd.DataFrame(
        {"day": np.floor(rows.time[bought]), "source": source[bought], "count": 1.0}
    )
    seeding = pd.concat([listed_seeding, counts[["day", "source", "count"]]]).astype(
        {"day": int, "source": int}
    )
    return Snapshot(
        calendar=events.calendar,
        now=now,
        sources=events.sources,
        participants=participants,
        invitations=invitations,
        mails=mails,
        seeding=seeding.groupby(["day", "source"], as_index=False)["count"].sum(),
        only_joiners=only_joiners,
        joined_by_source=np.bincount(source, weight, len(events.sources)),
        reached=float(people.sum()),
        unknown=int((rows.source[members] == UNKNOWN).sum()),
        funnel=_funnel(events, rows, now),
    )
