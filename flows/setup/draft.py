"""The project that a user's answers lead to, with all that had to be assumed. Nothing is written here."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from diffusion.calendar import LONGEST_HORIZON, default_horizon
from diffusion.catalogue.refits import FEWEST_LAUNCHES
from diffusion.formatting import counted, named
from flows.setup.answers import Answers
from flows.setup.sales import Sales, gather_sales
from storage import files
from storage.errors import InputError
from storage.fields import folded
from storage.files.launches import COLUMNS
from storage.project.file import PROJECT_FILE, load_project
from storage.project.settings import Project
from storage.project.template import examples_left

EARLIER = "Earlier models"

_MOST_GENERATIONS = 30
_SHORTEST_CYCLE = pd.Timedelta(days=100)
_SHORTEST_HORIZON = 4


@dataclass
class Draft:
    """`launches` is as `read_launches` gives it, and `assumed` names those whose date is a guess."""

    folder: Path
    project: Project | None  # as it stands, if there is one
    answers: Answers
    sales: Sales
    listed: pd.DataFrame  # the launches before any was added or dated
    launches: pd.DataFrame
    assumed: list[str] = field(default_factory=list)
    is_catalogue: bool = False
    forecast: dict[str, Any] = field(default_factory=dict)  # keys of [forecast] to set
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def needs_dates(self) -> bool:
        """A total does not show when each generation came."""
        end = self.sales.calendar.start(self.periods_sold)
        return not (self.launches["launch"] < end).any()

    @property
    def periods_sold(self) -> int:
        return self.sales.calendar.index(self.sales.table["period"].max()) + 1


def filled_in_project(folder: Path) -> Project | None:
    """None for a folder that has no project file, or only the template's examples."""
    if not (folder / PROJECT_FILE).exists():
        return None
    project = load_project(folder)
    return None if len(examples_left(folder, project)) == len(project.generations) else project


def draft_project(folder: Path, answers: Answers) -> Draft:
    project = filled_in_project(folder)
    listed, warnings = _listed(project, answers)
    dates = {**answers.launches, **dict([answers.next_launch] if answers.next_launch else [])}
    names = {
        spelling: row.generation for row in listed.itertuples() for spelling in (row.generation, *row.aliases)
    }
    proper = {folded(spelling): name for spelling, name in names.items()}
    dates = {proper.setdefault(folded(name), name): day for name, day in dates.items()}
    sales = gather_sales(folder, project, answers, {name: name for name, day in dates.items() if day} | names)
    launches = listed[~listed["generation"].isin([name for name, day in dates.items() if day is None])]
    draft = Draft(
        folder, project, answers, sales, listed, launches, warnings=warnings + sales.reading.warnings
    )
    _set_dates(draft, {name: pd.Timestamp(day) for name, day in dates.items() if day})
    draft.assumptions += _infer_dates(draft)
    if draft.needs_dates:
        return draft
    draft.assumptions += _choose_kind(draft)
    upcoming = proper[folded(answers.next_launch[0])] if answers.next_launch else None
    draft.assumptions += [*_single_out(draft, upcoming), *_choose_horizon(draft, upcoming)]
    draft.forecast |= answers.forecast
    return draft


def _listed(project: Project | None, answers: Answers) -> tuple[pd.DataFrame, list[str]]:
    if answers.launch_list is not None:
        reading = files.read_launches(answers.launch_list)
        return reading.table, reading.warnings
    if project is not None and project.is_catalogue:
        return project.launch_list.table, []
    generations = project.generations if project else []
    return _rows([(item.name, item.launch, item.aliases) for item in generations]), []


def _rows(launches: list[tuple[str, Any, list[str]]]) -> pd.DataFrame:
    table = pd.DataFrame(launches, columns=["generation", "launch", "aliases"]).assign(line=None)
    return table[COLUMNS].astype({"generation": "str", "launch": "datetime64[us]", "line": "str"})


def _set_dates(draft: Draft, dates: dict[str, pd.Timestamp]) -> None:
    table, known = draft.launches, set(draft.launches["generation"])
    days = [dates.get(name, day) for name, day in zip(table["generation"], table["launch"], strict=True)]
    new = _rows([(name, day, []) for name, day in dates.items() if name not in known])
    table = pd.concat([table.assign(launch=pd.array(days, "datetime64[us]")), new])
    draft.launches = table.sort_values("launch", kind="stable", ignore_index=True)


def _infer_dates(draft: Draft) -> Iterator[str]:
    sales, calendar, known = draft.sales.table, draft.sales.calendar, draft.launches["generation"]
    selling = sales[sales["units"] > 0]
    if draft.sales.is_total:
        first = selling["period"].min()
        is_new = draft.project is None and not draft.needs_dates and EARLIER not in set(known)
        if is_new and calendar.index(draft.launches["launch"].min()) > calendar.index(first):
            _set_dates(draft, {EARLIER: first})
            draft.assumed.append(EARLIER)
            yield f'Assumed that the sales before the first launch are of one generation, "{EARLIER}".'
        return
    missing = sales["generation"][~sales["generation"].isin(known)].unique().tolist()
    firsts = selling.groupby("generation")["period"].min().reindex(missing)
    _set_dates(draft, firsts.fillna(calendar.start(draft.periods_sold)).to_dict())
    draft.assumed += missing
    if len(sold := firsts.dropna().sort_values(kind="stable")):
        dated = [f"{name} on {day.date()}" for name, day in sold.items()]
        yield (
            f"Assumed that each product launched on the first day of its first {calendar.period} with sales: "
            f"{named(dated, 5 if len(dated) <= 5 else 2)}."
        )
    if unsold := list(firsts.index[firsts.isna()]):
        yield f"Assumed that {named(unsold)}, with no sales yet, will launch as soon as the file ends."
    if len(early := sold[sold == calendar.origin]) > 1:
        draft.warnings.append(
            f"{named(list(early.index))} already sell in the file's first {calendar.period}. If they "
            "launched before it, correct their dates."
        )


def _choose_kind(draft: Draft) -> Iterator[str]:
    if draft.project is not None or draft.answers.catalogue is not None:
        draft.is_catalogue = draft.project.is_catalogue if draft.project else bool(draft.answers.catalogue)
        return
    launches, sold = draft.launches, draft.sales.table["generation"].nunique()
    attributes = list(launches.columns.difference(COLUMNS, sort=False))
    are_unrelated = (
        len(launches) > _MOST_GENERATIONS
        or launches["launch"].diff().median() < _SHORTEST_CYCLE
        or launches["line"].nunique() > 1
        or bool(attributes)
    )
    draft.is_catalogue = bool(
        sold > FEWEST_LAUNCHES and draft.sales.settings.measure != "in_use" and are_unrelated
    )
    if draft.is_catalogue:
        yield f"Assumed a catalogue of {len(launches):,} launches, each forecast from those like it."
    elif not draft.sales.is_total:
        yield "Assumed one product line, in which each generation follows the last."
    if attributes and not draft.is_catalogue:
        draft.warnings.append(
            f"One product line makes no use of {named(attributes)}. A catalogue does, and needs sales for "
            f"over {FEWEST_LAUNCHES} launches."
        )


def _single_out(draft: Draft, upcoming: str | None) -> Iterator[str]:
    dates = draft.launches.set_index("generation")["launch"]
    if upcoming is not None:
        selling = dates.drop(upcoming)[lambda days: days <= draft.sales.table["period"].max()]
        if upcoming not in set(draft.sales.table["generation"]) and (selling > dates[upcoming]).any():
            raise InputError(
                f"The next launch, {upcoming} on {dates[upcoming].date()}, comes before a launch that is "
                "already selling. Correct its date."
            )
        draft.forecast["generation"] = upcoming
    elif draft.project and (given := draft.project.forecast.generation):
        chosen = draft.project.generation_named(given)
        assert chosen is not None
        added = dates.drop(draft.listed["generation"], errors="ignore")
        if chosen.name not in dates or (added > dates[chosen.name]).any():
            draft.forecast["generation"] = None
            yield f"The forecast is now of the newest launch, and no longer of {chosen.name}."


def _choose_horizon(draft: Draft, upcoming: str | None) -> Iterator[str]:
    calendar = draft.sales.calendar
    year = default_horizon(calendar.period)
    if "horizon" in draft.answers.forecast:
        return
    if draft.is_catalogue:
        if draft.project is not None:
            return
        sales = draft.sales.table
        runs = sales[sales["units"] > 0].groupby("generation")["period"].agg(["min", "max"])
        usual = max(
            round(float((runs["max"] - runs["min"]).dt.days.median() / calendar.days)) + 1,
            _SHORTEST_HORIZON,
        )
        if usual < year:
            draft.forecast["horizon"] = usual
            yield (
                f"Each forecast covers {counted(usual, calendar.period)}, as long as a launch usually has "
                "sales in the file."
            )
    elif upcoming is not None:
        launch = draft.launches.set_index("generation")["launch"][upcoming]
        wait = calendar.index(launch) - draft.periods_sold
        if wait > ((draft.project and draft.project.forecast.horizon) or year) / 2:
            horizon = draft.forecast["horizon"] = min(wait + year, LONGEST_HORIZON)
            yield (
                f"The forecast covers {counted(horizon, calendar.period)}, to take in the first "
                f"{horizon - wait} of {upcoming}."
            )
