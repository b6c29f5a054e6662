"""Joins a campaign's files to the viral branching model."""

from __future__ import annotations

import json
import logging
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from diffusion.analysis import Analysis
from diffusion.viral.analysis import analyse
from diffusion.viral.data.days import daily_joins
from diffusion.viral.data.events import Events, from_table
from diffusion.viral.data.snapshot import take_snapshot
from diffusion.viral.options import ViralOptions
from diffusion.viral.simulate import Campaign, Channel, simulate
from flows.runtime.errors import input_errors
from storage.atomic import write_atomically
from storage.errors import InputError
from storage.files.campaign import read_campaign
from storage.files.campaign_names import FIXED_SOURCES, source_name
from storage.files.campaign_seeding import read_seeding
from storage.files.campaign_times import is_dated
from storage.files.export import to_csv
from storage.files.options import ReadOptions, setting
from storage.files.overview import announce
from storage.files.reading import Source, file_name, listed, quoted
from storage.project.campaigns import CampaignSettings

logger = logging.getLogger("launchcast")

_SIMULATED_FILE = "simulated_campaign.csv"
_SIMULATED_DAYS = 16


@dataclass(frozen=True)
class CampaignFiles:
    log: Source
    read_options: ReadOptions
    plan: Source | None = None
    counts: Source | None = None
    cascade: str | None = None

    @property
    def name(self) -> str:
        return file_name(self.log, "log")


def _one_campaign(log: pd.DataFrame, files: CampaignFiles, warnings: list[str]) -> pd.DataFrame:
    names = list(log["cascade"].unique()) if "cascade" in log else []
    if files.cascade is not None:
        if files.cascade not in names:
            remedy = (
                f"Choose one of {listed(names)}" if names else "Name its column with --column cascade=NAME"
            )
            raise InputError(f"{files.name} has no cascade {quoted(files.cascade)}. {remedy}.")
        return log[log["cascade"] == files.cascade]
    if len(names) < 2:
        return log
    warnings.append(
        f"The log holds {len(names):,} cascades, which are forecast together as one campaign. For one "
        f"alone, use {setting('cascade', 'NAME')}."
    )
    # Each cascade may number its people afresh.
    return log.assign(**{who: log["cascade"] + "\n" + log[who] for who in ("recipient", "sender")})


def _as_in(known: list[str], name: str) -> str:
    """A source as the log spells it."""
    name = source_name(name)
    return next((spelling for spelling in known if spelling.casefold() == name.casefold()), name)


def _seeding(
    source: Source, kind: str, files: CampaignFiles, log: pd.DataFrame, warnings: list[str]
) -> pd.DataFrame:
    reading = read_seeding(source, files.read_options)
    seeding, known = reading.table, list(log["source"].unique())
    if len(seeding) and is_dated(seeding["date"]) and not is_dated(log["joined_at"]):
        raise InputError(f"{file_name(source, kind)} has dates, but the log has none. Give days as numbers.")
    warnings += reading.warnings
    return seeding.assign(source=[_as_in(known, name) for name in seeding["source"]])


def _load(files: CampaignFiles) -> tuple[Events, pd.DataFrame | None, Analysis]:
    """The log with serial numbers in place of addresses, the plan, and remarks on reading them."""
    reading = read_campaign(files.log, files.read_options)
    announce("campaign", files.log, reading)
    remarks = Analysis(warnings=reading.warnings)
    if len(reading.rejected):
        remarks.tables["rejected"] = reading.rejected
    log = _one_campaign(reading.table, files, remarks.warnings)
    plan, counts = (
        None if source is None else _seeding(source, kind, files, log, remarks.warnings)
        for kind, source in (("plan", files.plan), ("counts", files.counts))
    )
    with input_errors(files.name):
        return from_table(log, counts), plan, remarks


def _analyse(files: CampaignFiles, options: ViralOptions, as_of: date | None = None) -> Analysis:
    events, plan, remarks = _load(files)
    if as_of is not None and not events.calendar.dated:
        raise InputError(
            f"{files.name} has no dates, so a project cannot tell what was known by {as_of}. "
            "Give it dates, or use `launchcast viral` on it."
        )
    known = [*events.sources, *([] if plan is None else plan["source"])]
    if plan is not None:
        plan = plan.assign(source=[_as_in(known, name) for name in plan["source"]])
    costs, limits = (
        {_as_in(known, name): value for name, value in by_source.items()}
        for by_source in (options.costs, options.limits)
    )
    for name in sorted({*costs, *limits} - set(known)):
        buyable = ["seed", *(source for source in events.sources if source not in FIXED_SOURCES)]
        if as_of is None:  # in a project, a priced channel may simply not have begun
            raise InputError(
                f"{files.name} has no source {quoted(name)} to buy. Use one of {listed(buyable)}."
            )
    logger.info("Fitting the campaign to %s rows", f"{len(events.person):,}")
    with input_errors(files.name):
        analysis = analyse(events, replace(options, plan=plan, costs=costs, limits=limits))
    analysis.warnings[:0] = remarks.warnings
    analysis.tables |= remarks.tables
    return analysis


def analyse_campaign(files: CampaignFiles, options: ViralOptions) -> Analysis:
    """The analysis holds counts only, and no address."""
    if problem := options.problem():
        raise InputError(problem)
    return _analyse(files, options)


def _files(settings: CampaignSettings, base_dir: Path) -> CampaignFiles:
    plan, counts = (base_dir / file if file else None for file in (settings.plan, settings.counts))
    return CampaignFiles(base_dir / settings.file, settings, plan, counts, settings.cascade)


def analyse_entry(settings: CampaignSettings, base_dir: Path, as_of: date, seed: int) -> Analysis:
    """A project's campaign as it stood at the end of `as_of`."""
    shared = {"horizon", "keep_channels", "conversion", "costs", "limits", "budget", "target", "backtest"}
    options = ViralOptions(until=as_of, seed=seed, **settings.model_dump(include=shared))
    if problem := options.problem():
        raise InputError(f"[[campaigns]] {settings.file}: {problem}")
    return _analyse(_files(settings, base_dir), options, as_of)


def newest_date(settings: CampaignSettings, base_dir: Path) -> date | None:
    """The day of the log's last event; None if it is empty or undated."""
    log = _one_campaign(
        read_campaign(base_dir / settings.file, settings).table, _files(settings, base_dir), []
    )
    if log.empty or not is_dated(log["joined_at"]):
        return None
    return pd.concat([log["invited_at"], log["joined_at"]]).max().date()


def joins_by_day(settings: CampaignSettings, base_dir: Path) -> pd.Series:
    """New participants on each day of the log, by date."""
    events = _load(replace(_files(settings, base_dir), plan=None, counts=None))[0]
    if not events.calendar.dated:
        raise InputError(f"{settings.file} has no dates, so it cannot serve as a signal. Give it dates.")
    days = int(events.last_time) + 1
    joined = take_snapshot(events, days).participants["joined"]
    return pd.Series(daily_joins(joined, days), events.calendar.starts(0, days))


def write_simulated(folder: Path, generation: str, launch: date, as_of: date, seed: int) -> str:
    """Write the log of a simulated campaign that is still running at `as_of`. Returns its project entry."""
    campaign = Campaign(
        start=as_of - timedelta(days=_SIMULATED_DAYS - 1),
        invitations=4.6,
        duplicate_slope=2.5e-5,
        mailings=((0.4, 1500), (6.4, 3000)),
        channels=(Channel("banner", 90, 0.34, 2, 11),),
    )
    log = simulate(campaign, _SIMULATED_DAYS, seed)
    for who in ("recipient", "sender"):
        log[who] = "person" + log[who].astype("string") + "@example.com"
    write_atomically(folder / _SIMULATED_FILE, to_csv(log).decode())
    return (
        "[[campaigns]]\n"
        f'file = "{_SIMULATED_FILE}"\n'
        f"generation = {json.dumps(generation, ensure_ascii=False)}\n"
        f'name = "Simulated {"teaser" if as_of < launch else "launch"} campaign"\n'
        "conversion = 0.05\n"
        "costs = { seed = 0.05, banner = 0.25 }\n"
        "budget = 500\n"
    )
