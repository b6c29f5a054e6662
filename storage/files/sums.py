"""Sales with several rows to a period: which rows are subtotals, and adding up the rest."""

from __future__ import annotations

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from storage.errors import InputError
from storage.files.cells import as_text, is_total, may_be_total
from storage.files.columns import free_columns
from storage.files.date_forms import looks_like_date
from storage.files.options import setting
from storage.files.periods import DAYS, MONTHS, Periods, period_text
from storage.files.reading import listed, quoted
from storage.files.roles import heading_words
from storage.files.table import Table
from storage.files.values import Values

LENGTHS = [*DAYS, *MONTHS]

_BARE_TOTAL = r"(?i)(?:grand |sub-?)?totals?|sum|summe|gesamt|合計|小計|.*\bsub-?total\b.*"
_MAY_BE_TOTAL = re.compile(r"(?i)(?:all|totals?|sum)\b.*")
_NOT_SOLD = r"(?i)fail\w*|cancel\w*|void\w*|refund\w*|return\w*|declined|expired"
_LEAST_EVIDENCE = 20  # units; among ones and twos, a row is the sum of the others by chance


def subtotals(table: Table, starts: pd.Series, figures: pd.Series, declared: Collection[str]) -> pd.Series:
    """Which rows are the sum of others: those labelled so, and those whose label always holds the sum."""
    found = pd.Series(False, starts.index)
    if not starts.duplicated().any():
        return found
    keys = [key for key in (*free_columns(table), "generation") if key in table]
    labels = {key: as_text(table.cells[key]) for key in keys}
    for names in labels.values():
        plain = [name for name in names[may_be_total(names)].unique() if _is_plain_total(name)]
        is_bare = names.isin(plain) & ~names.isin(declared)
        found |= is_bare & (~is_bare).groupby(starts).transform("any")
    for key, names in labels.items():
        is_label = key == "generation" or Values(names).numbers < 1
        if is_label and 1 < names.nunique() <= max(len(names) / 2, 1000):
            groups = (
                starts
                if key == "generation" or "generation" not in labels
                else [starts, labels["generation"]]
            )
            group = figures.groupby(groups).ngroup()[~found]
            found |= _labelled_sums(table, names[~found], figures[~found].fillna(0), group, declared).reindex(
                found.index, fill_value=False
            )
    if found.any():
        table.notes.append(
            f"Left out as sums of other rows: row {', '.join(map(str, found.index[found][:20]))}."
        )
    return found


def _is_plain_total(name: str) -> bool:
    """Total, or the total of a period, such as Jan Total: no product's name."""
    period = re.sub(r"(?i)\btotal\b", "", name).strip()
    return bool(re.fullmatch(_BARE_TOTAL, name)) or (
        is_total(name) and any(map(looks_like_date, (period, f"2000 {period}")))
    )


def _labelled_sums(
    table: Table, names: pd.Series, figures: pd.Series, group: pd.Series, declared: Collection[str]
) -> pd.Series:
    hinted = [n for n in names.unique() if n not in declared and (is_total(n) or _MAY_BE_TOTAL.fullmatch(n))]
    is_hinted = names.isin(hinted)
    parts = figures.where(~is_hinted, 0)
    # A subtotal closes the rows above it, heads those below, or sums up its whole period.
    runs = (is_hinted[::-1].cumsum()[::-1], is_hinted.cumsum(), group)
    # "All Purpose" may well equal the one row beside it.
    least, adds_up = (
        np.where(names.isin([n for n in hinted if is_total(n)]), 1, 2),
        np.zeros(len(names), bool),
    )
    for run in runs:
        is_enough = (~is_hinted).groupby(run).transform("sum").to_numpy() >= least
        adds_up |= is_enough & np.isclose(figures, parts.groupby(run).transform("sum"), rtol=0.005)
    is_sum = is_hinted & pd.Series(adds_up, names.index).groupby(names).transform("all")
    if doubtful := [name for name in names[is_hinted & ~is_sum].unique() if is_total(name)]:
        table.warnings.append(
            f"{table.name}: {listed(doubtful, 3)} was counted, as it is not the sum of the rows beside it. "
            "If it is a subtotal after all, delete its rows."
        )
    # Such as "World" among the regions, or a row that leaves the region blank.
    sizes, by_name = group.groupby(group).transform("size"), figures.groupby(names)
    is_half = np.isclose(2 * figures, figures.groupby(group).transform("sum"), rtol=1e-6) & (sizes > 2)
    is_everywhere = by_name.transform("size") >= max(2, 0.8 * group.nunique())
    always = is_half.groupby(names).transform("all") & (by_name.transform("sum") >= _LEAST_EVIDENCE)
    return is_sum | (always & is_everywhere & ~names.isin(declared))


def add_up(
    table: Table, rows: pd.DataFrame, periods: Periods, wanted: str | None, is_flow: bool
) -> tuple[pd.DataFrame, str]:
    """`rows` (period, generation, units) with one for each period and generation, and the period's length."""
    own = periods.period or "day"
    period = wanted or own
    if LENGTHS.index(period) < LENGTHS.index(own):
        raise InputError(
            f"{table.name} has rows for each {own}, which cannot be added up to {period}s. Export it by "
            f"{period}, or use {setting('period', own)}."
        )
    _warn_of_unsold(table, rows.index[rows["units"] > 0])
    count, keys = len(rows), ["period", "generation"]
    # A report has the same rows every day. Orders come as they come.
    are_orders = periods.period is None or (own == "day" and rows["period"].value_counts().nunique() > 1)
    rows = rows.groupby(keys, dropna=False, as_index=False)["units"].sum()
    if period != own:
        first, last = rows["period"].min(), _following(rows["period"].max(), own) - pd.Timedelta(days=1)
        gaps = rows["period"].drop_duplicates().diff().dt.days
        slack = 3 if own == "week" else 0 if periods.period else 2 * float(np.nan_to_num(gaps.median()))
        # A week counts in the month that has most of its days.
        rows["period"] = _starts(rows["period"] + pd.Timedelta(days=3 * (own == "week")), period, table)
        grouped = rows.groupby(keys, dropna=False, as_index=False)["units"]
        rows = grouped.sum() if is_flow else grouped.last()
        if is_flow:
            _warn_of_part_periods(table, rows["period"], period, first, last, slack)
    if are_orders and is_flow:
        rows = _with_zeros(table, rows, period)
    table.notes.append(f"{count:,} figures were added up by {period}.")
    return rows, period


def _starts(days: pd.Series, period: str, table: Table) -> pd.Series:
    if period in DAYS:
        return days - pd.to_timedelta(days.dt.day_of_week % DAYS[period], unit="D")
    months = days.to_numpy("datetime64[M]")
    starts = months - (months.astype(int) - table.options.fiscal_shift()) % MONTHS[period]
    return pd.Series(starts, days.index).astype("datetime64[us]")


def _following(start: pd.Timestamp, period: str) -> pd.Timestamp:
    return start + _step(period)


def _step(period: str) -> pd.DateOffset:
    return pd.DateOffset(days=DAYS[period]) if period in DAYS else pd.DateOffset(months=MONTHS[period])


def _with_zeros(table: Table, rows: pd.DataFrame, period: str) -> pd.DataFrame:
    """In a list of orders, a period without a row had none."""
    every = pd.date_range(rows["period"].min(), rows["period"].max(), freq=_step(period), unit="us")
    spans = rows.groupby("generation", dropna=False, as_index=False)["period"].agg(["min", "max"])
    begins, ends = every.searchsorted(spans["min"]), every.searchsorted(spans["max"], side="right")
    places = np.concatenate([np.arange(begin, end) for begin, end in zip(begins, ends, strict=True)])
    if len(places) == len(rows):
        return rows
    table.notes.append(f"A {period} without a row, between a product's first and its last, counts as 0.")
    full = pd.DataFrame(
        {"period": every[places], "generation": spans["generation"].array.repeat(ends - begins)}
    )
    return full.merge(rows, how="left").fillna({"units": 0.0})


def _warn_of_part_periods(
    table: Table, starts: pd.Series, period: str, first: pd.Timestamp, last: pd.Timestamp, slack: float
) -> None:
    if (first - starts.min()).days > slack:
        table.notes.append(
            f"The rows begin on {period_text(first)}, part of the way into the first {period}."
        )
    if (_following(starts.max(), period) - last).days - 1 > slack:
        eve = period_text(starts.max() - pd.Timedelta(days=1))
        table.warnings.append(
            f"{table.name}: the rows end on {period_text(last)}, before their {period} does, so its figure "
            f"may be too low. If so, forecast with --as-of {eve}, or export whole {period}s."
        )


def _warn_of_unsold(table: Table, counted: pd.Index) -> None:
    for key in free_columns(table):
        if {"status", "state", "type", "return"} & set(heading_words(table.heading(key))):
            states = as_text(table.cells[key]).loc[counted.unique()]
            if len(unsold := states[states.str.fullmatch(_NOT_SOLD)]):
                table.warnings.append(
                    f"{table.name}: {len(unsold):,} of the rows that were added up have "
                    f"{listed(list(unsold.unique()), 3)} in {quoted(table.heading(key))}. If those were not "
                    "sold, leave them out of the export, or write returns with a minus sign."
                )
