"""`launchcast.viral`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from diffusion.viral.options import DRAWS, ViralOptions
from flows.steps.campaign import CampaignFiles, analyse_campaign
from launchcast.results.viral import ViralResult
from storage.files.options import read_options
from storage.files.reading import Source


def viral(
    file: Source,
    *,
    until: date | str | int | None = None,
    horizon: int | None = None,
    plan: Source | None = None,
    keep_channels: bool = False,
    counts: Source | None = None,
    cascade: str | int | None = None,
    conversion: float | None = None,
    costs: Mapping[str, float] | None = None,
    limits: Mapping[str, float] | None = None,
    budget: float | None = None,
    target: float | None = None,
    backtest: bool = False,
    cutoffs: Sequence[date | str | int] = (),
    draws: int | None = None,
    seed: int = 0,
    **reading: Any,
) -> ViralResult:
    """Forecast a viral campaign's reach from its invitation log.

    Args:
        file: A path or DataFrame with recipient, sender, source, invited_at and joined_at.
        until: The last day of the log to use, included. A number is a day of the campaign, from 1.
        horizon: Days to forecast; 365 by default.
        plan: Extra mails or clicks to come, as date, source and count.
        keep_channels: Let running channels go on at their recent pace. By default they stop.
        counts: Past mails and clicks that the log does not list, in the form of a plan.
        cascade: Which of the file's cascades to use. By default they form one campaign.
        conversion: The share of participants who buy, to give reach in units too.
        costs: The cost of one mail or click, by source.
        limits: The most mails or clicks that can be bought, by source.
        budget: Find the split of this budget that reaches most people.
        target: Find the cheapest way to this reach by the last forecast day.
        backtest: Forecast the campaign again from four earlier days, against three benchmarks.
        cutoffs: The days to backtest from, in place of those four.
        draws: Simulated futures behind the ranges; 4,000 by default.
        seed: Fixes all randomness.
        **reading: How to read the files, such as `date_order="day-first"`.

    Returns:
        A `Result` with the campaign's `estimates`, and its forecast as `daily` and cumulative `reach`.

    Estimates:
        infection_rate, infection_rate_start: New participants per participant, now and at the start. Above 1
            the campaign grows by itself.
        invitations_per_participant, invitations_sd: Invitations sent, duplicates included (the paper's μ*).
        duplicate_share: The share of them that now go to someone already reached (θ).
        duplicate_intercept, duplicate_slope: Its logit in the number of people reached (α1, α2).
        join_probability_SOURCE: The chance of joining (π), for `viral`, `seed` and each channel.
        opening_rate_SOURCE_weekday, opening_rate_SOURCE_weekend: Per day (λ). It is 1 / the mean wait, or ln
            2 / the median if people differ in speed.
        unopened_viral, unopened_seed: Mails expected to be still unopened (V, M).
        outside_per_day: People joining unasked.
        recruits_sd: In a tree of reposts, the spread of recruits between participants.

    Other keys:
        participants, history, sources: Who has joined so far, by day and by source.
        trend: `growing`, `dying out`, `balanced`, `unclear` or `over`.
        peak, end: When it peaks, and where it ends.
        gain_per_unit: Extra participants per mail or click, their own recruits included. It can be lower than
            the chance of joining suggests, because each mail also uses up someone whom a friend might have
            invited.
        weights: Those of the branching model, the Bass curve and the recent pace.
        rejected: Rows that cannot be true, such as a join before its invitation. If most are, the call fails.

    Raises:
        InputError: A file or an argument cannot be used.
    """
    files = CampaignFiles(
        file, read_options(**reading), plan, counts, None if cascade is None else str(cascade)
    )
    options = ViralOptions(
        until=until,
        horizon=horizon,
        keep_channels=keep_channels,
        conversion=conversion,
        costs=dict(costs or {}),
        limits=dict(limits or {}),
        budget=budget,
        target=target,
        backtest=backtest,
        cutoffs=[cutoffs] if isinstance(cutoffs, str | int | date) else list(cutoffs),
        draws=DRAWS if draws is None else draws,
        seed=seed,
    )
    return ViralResult(analyse_campaign(files, options))
