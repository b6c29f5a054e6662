"""Named periods as days: fiscal years, retail weeks, and numbers that could be either weeks or months."""

from __future__ import annotations

import calendar
from collections.abc import Collection
from datetime import date, timedelta

import pandas as pd

from storage.errors import InputError
from storage.files.date_forms import Label, read_label
from storage.files.options import ReadOptions, setting
from storage.files.reading import quoted
from storage.files.roles import heading_words
from storage.files.table import Table

_FISCAL_WORDS = {"fiscal", "fy", "fm", "fw", "retail", "accounting", "posting", "年度"}
_WEEK_WORDS = {"week", "wk", "fw", "kw", "woche", "semaine", "semana", "yearweek", "yyyyww", "週"}
_MONTH_WORDS = {"month", "mth", "monat", "mois", "mes", "yearmonth", "yyyymm", "ym", "年月", "月"}


def says_fiscal(heading: str) -> bool:
    return bool(_FISCAL_WORDS & set(heading_words(heading)))


def label_start(label: Label, options: ReadOptions, fiscal: bool = False) -> date | None:
    """A period's first day. None if that needs a fiscal year's start, or the year has no such week."""
    first, fiscal = options.fiscal_year_start, fiscal or label.fiscal
    if fiscal and first is None:
        return None
    if label.week:
        year, week = label.week
        if fiscal or (first or 1) > 1:
            return _first_week(year, options) + timedelta(weeks=week - 1)
        return label.start if label.start.isocalendar()[:2] == label.week else None
    if label.period == "month" and not label.fiscal:
        return label.start
    start = label.start
    if label.is_month_name:
        start = start.replace(month=(start.month - (first or 1)) % 12 + 1)
    return (pd.Timestamp(start) + pd.DateOffset(months=options.fiscal_shift())).date()


def _first_week(year: int, options: ReadOptions) -> date:
    """The Sunday nearest to the fiscal year's first day, as in the retail (4-5-4) calendar."""
    first = (pd.Timestamp(year, 1, 1) + pd.DateOffset(months=options.fiscal_shift())).date()
    return first + timedelta(days=(calendar.SUNDAY - first.weekday() + 3) % 7 - 3)


def label_starts(table: Table, role: str, text: pd.Series, labels: dict[str, Label]) -> pd.Series:
    """The first days of periods of one kind, with a word on how any fiscal ones were placed."""
    options, period = table.options, next(iter(labels.values())).period
    fiscal = any(label.fiscal for label in labels.values())
    fiscal |= period != "month" and says_fiscal(table.heading(role))
    if fiscal and options.fiscal_year_start is None:
        raise needs_fiscal_start(table, text, period)
    starts = {cell: label_start(label, options, fiscal) for cell, label in labels.items()}
    if None in starts.values() and options.fiscal_year_start is None:
        cell = next(cell for cell, start in starts.items() if start is None)
        raise InputError(
            f"{table.name}, row {text.index[text == cell][0]}: {quoted(cell)} is no week of the ISO "
            "calendar, in which that year has 52. If these are the weeks of a fiscal or retail year, give "
            f"its first month with {setting('fiscal_year_start', 2)}. Otherwise write each week's first day."
        )
    is_shifted = (options.fiscal_year_start or 1) > 1 and (fiscal or period != "month")
    if period == "week" and (fiscal or is_shifted or None in starts.values()):
        firsts = _first_weeks([label.week for label in labels.values() if label.week], options)
        for cell, label in labels.items():
            assert label.week
            starts[cell] = firsts[label.week[0]] + timedelta(weeks=label.week[1] - 1)
        table.notes.append(
            "Fiscal weeks begin on Sundays, the first on that nearest to the start of its year."
        )
    if is_shifted:
        said = f"{table.name}: {quoted(text.iloc[0])} was read as beginning on {starts[text.iloc[0]]}."
        if options.fiscal_year_named_by is None:
            remedy = setting("fiscal_year_named_by", "start")
            said += f" If a fiscal year is named for the year it starts in, use {remedy}."
        (table.notes if options.fiscal_year_named_by else table.warnings).append(said)
    return pd.Series([starts[cell] for cell in text], text.index, "datetime64[us]")


def _first_weeks(weeks: Collection[tuple[int, int]], options: ReadOptions) -> dict[int, date]:
    """Each year follows straight on from the last, since firms differ in which years have a 53rd week."""
    firsts: dict[int, date] = {}
    for year in sorted({year for year, _ in weeks}):
        length = 53 if (year - 1, 53) in weeks else 52
        follows = year - 1 in firsts
        firsts[year] = firsts[year - 1] + timedelta(weeks=length) if follows else _first_week(year, options)
    return firsts


def needs_fiscal_start(table: Table, text: pd.Series, period: str, month: int = 10) -> InputError:
    return InputError(
        f"{table.name}, row {text.index[0]}: {quoted(text.iloc[0])} is a fiscal {period}, and the file does "
        "not say when the fiscal year begins. Give its first month with "
        f"{setting('fiscal_year_start', month)}."
    )


def spelled_out(table: Table, role: str, text: pd.Series, expected: str | None) -> pd.Series:
    """Cells such as 202410 and 2023.1, as the weeks, months or quarters that the column shows them to be."""
    words = set(heading_words(table.heading(role)))
    if not len(text) or text.str.len().max() > 8:
        return text
    text = text.str.normalize("NFKC").str.replace(r"^(\d{6})\.0$", r"\1", regex=True)
    if words & _MONTH_WORDS:
        text = text.str.replace(r"^(\d{4}),(\d\d?)$", r"\1.\2", regex=True)
    if words & _MONTH_WORDS and text.str.fullmatch(r"\d\d?\.(?:19|20)\d\d?").all():
        return text.str.replace(r"(\.\d{3})$", r"\g<1>0", regex=True)  # a spreadsheet's 1.202 was 01.2020
    if not text.str.fullmatch(r"(?:19|20)\d\d(?:[-./ _]\d\d?|\d\d)").all():
        return text
    years, parts = text.str[:4], text.str[4:].str.lstrip("-./ _")
    if _are_quarters(words, years, parts) and not text.str.isdigit().all():
        return years + "Q" + parts.str[-1]
    if text.str[4].eq(".").all():
        parts = _with_lost_zeros(years, parts)
    numbers = parts.astype(int)
    says_weeks = bool(words & _WEEK_WORDS) or (expected == "week" and not words & _MONTH_WORDS)
    if says_weeks or (numbers.gt(12).mean() > 0.2 and numbers.max() <= 53 and not words & _MONTH_WORDS):
        return years + "-W" + parts
    if says_fiscal(table.heading(role)):
        return "FY" + years + " P" + parts
    if text.str.isdigit().all() and years.nunique() == 1 and not words & _MONTH_WORDS and expected is None:
        table.warnings.append(
            f"{table.name}: {quoted(text.iloc[0])} and the rest were read as months. If they are weeks, use "
            f"{setting('period', 'week')}; {setting('period', 'month')} confirms them."
        )
    return text.where(text.str[4:].str.lstrip("-./ _") == parts, years + "-" + parts)


def _are_quarters(words: set[str], years: pd.Series, parts: pd.Series) -> bool:
    """Whether 2017-1 to 2017-4 are quarters: the heading says so, or several years all stop at 4."""
    if not parts.str.fullmatch("0?[1-4]").all() or words & _WEEK_WORDS:
        return False
    last = parts.str[-1]
    named = bool({"quarter", "qtr", "quartal"} & words)
    return (named and not last.isin(["1", "4"]).all()) or (last.nunique() == 4 and years.nunique() > 1)


def _with_lost_zeros(years: pd.Series, parts: pd.Series) -> pd.Series:
    """Stored as a number, 2023.10 is 2023.1. The others' leading zeros, or its neighbours, give it away."""
    if parts.str.startswith("0").any():
        return parts.str.ljust(2, "0")
    runs = parts[(parts != parts.shift()) | (years != years.shift())]
    is_tenth = (runs == "1") & (runs.shift().isin(["9", "11"]) | runs.shift(-1).isin(["9", "11"]))
    return parts.mask(is_tenth.reindex(parts.index).ffill().astype(bool), "10")


def joined_months(table: Table, years: pd.Series, months: pd.Series, headings: tuple[str, str]) -> pd.Series:
    """A column of years and one of months as labels, fiscal where the headings or the order say so."""
    first = table.options.fiscal_year_start
    is_number = months.str.fullmatch(r"(?i)(?:p|m|fm|period ?)?\d\d?").all()
    known = {cell: read_label(f"2000 {cell}") for cell in months.unique()}
    numbers = (
        months.str.extract(r"(\d+)")[0].astype(float)
        if is_number
        else months.map({cell: label.start.month if label else None for cell, label in known.items()}).astype(
            float
        )
    )
    is_fiscal = says_fiscal(headings[0]) or years.str.contains(r"(?i)f|\d[-/–]\d").any()
    if is_number and (
        says_fiscal(headings[1])
        or "period" in heading_words(headings[1])
        or months.str.match("(?i)[pf]").all()
    ):
        return _fiscal_years(table, years) + " P" + numbers.astype(int).astype("str")
    plain, turn = years + "-" + months, _turn_of_year(years, numbers)
    if numbers.isna().any() or not numbers.between(1, 12).all():
        return plain
    if turn is None and not is_number and first is not None and numbers.iloc[0] == first:
        turn = first
    if is_fiscal and is_number and turn in (None, 1):
        return _fiscal_years(table, years) + " P" + numbers.astype(int).astype("str")
    if is_fiscal or turn not in (None, 1):
        labels = (
            _fiscal_years(table, years) + " " + numbers.map(lambda month: calendar.month_abbr[int(month)])
        )
        if first is None:
            raise needs_fiscal_start(table, labels, "month", turn or 10)
        return labels
    if is_number and (first or 1) > 1:
        table.warnings.append(
            f"{table.name}: month 1 in {quoted(headings[1])} was read as January. If it is the first month "
            'of the fiscal year, call the column "Fiscal month".'
        )
    return plain


def _fiscal_years(table: Table, years: pd.Series) -> pd.Series:
    """FY2024, from 2024, FY24 or 2023/24."""
    split = years.str.extract(r"(\d{4})[-/–]\d\d")[0].astype(float) + (table.options.fiscal_shift() < 0)
    return "FY" + years.str.replace(r"\D", "", regex=True).mask(split.notna(), split.astype("str").str[:4])


def _turn_of_year(years: pd.Series, months: pd.Series) -> int | None:
    """The month with which each year begins, if the order of the rows shows one."""
    steps, is_same = (months - months.shift()) % 12, years == years.shift()
    moves = steps[steps.notna() & (steps != 0)]
    for step, begins in ((1, months), (11, months.shift())):
        if len(moves) and (moves == step).mean() > 0.7:
            turns = begins[(steps == step) & ~is_same]
            if len(turns):
                return int(turns.mode().iloc[0])
            if ((steps == step) & (begins == 1)).any():  # December and January share a year
                return int(months.iloc[0]) if step == 1 else int(months.iloc[0]) % 12 + 1
    return None
