"""Checks what a project has loaded against its last published run, and puts the findings into a forecast."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import pandas as pd

from diffusion.analysis import Analysis
from diffusion.calendar import shift
from diffusion.formatting import named
from flows.checks.sales import TOTAL, SalesCheck
from flows.checks.snapshot import Finding, Snapshot, holds_back
from flows.checks.sources import is_silent, source_findings
from flows.checks.staleness import staleness
from flows.project.entries import listed_entries
from flows.project.movement import are_comparable, stored_forecast
from storage.project.settings import Project
from storage.store import runs
from storage.store.database import Database, utc_now

if TYPE_CHECKING:
    from flows.project.inputs import Inputs


@dataclass(frozen=True, eq=False)
class InputCheck:
    inputs: Inputs

    @cached_property
    def snapshot(self) -> Snapshot:
        """With what the comparison found. It is of the whole files, whatever the as-of date."""
        inputs, sales = self.inputs, self.inputs.loaded.sales
        new = Snapshot(
            inputs.calendar.period,
            _ended(sales.table.dropna(subset="units"), inputs.calendar.period),
            sales.details["ending"],
            {key: size for key, (size, _, _) in self._others.items()},
            self._silent(),
        )
        if runs.PUBLISHED not in self._earlier:
            return new
        run, old = self._earlier[runs.PUBLISHED]
        names = {key: (name, rows) for key, (_, name, rows) in self._others.items()}
        return replace(
            new, findings=[*self._sales_findings(run, old, new), *source_findings(old, new, names)]
        )

    @property
    def holds_back(self) -> bool:
        told = [finding for _, snapshot in self._earlier.values() for finding in snapshot.findings]
        return self.inputs.workspace.project.sales.on_damage == "hold" and holds_back(
            self.snapshot.findings, told
        )

    def add_to(self, forecast: Analysis) -> Analysis:
        """Doubts come before its other warnings, and notes after them. An as-of date is never stale."""
        findings = list(self.snapshot.findings)
        if self.inputs.loaded.as_of is None:
            findings += filter(None, [stale(self.inputs.workspace.project, self.snapshot, forecast)])
        findings.sort(key=lambda finding: not finding.is_doubt)
        forecast.values["findings"] = list(map(asdict, findings))
        forecast.warnings = [
            *(finding.text for finding in findings if finding.kind != "note"),
            *forecast.warnings,
            *(finding.text for finding in findings if finding.kind == "note"),
        ]
        return forecast

    @cached_property
    def _earlier(self) -> dict[str, tuple[runs.Run, Snapshot]]:
        return earlier_snapshots(self.inputs.workspace.database)

    def _sales_findings(self, run: runs.Run, old: Snapshot, new: Snapshot) -> list[Finding]:
        workspace, project = self.inputs.workspace, self.inputs.workspace.project
        file = project.sales.file
        if not are_comparable(run.settings, project.for_the_record()) or old.sales.empty:
            return []
        if run.inputs.get(file) == workspace.input_hashes[file]:
            # The same bytes are only read in another way, or one more of their periods has ended.
            known = new.sales[new.sales["period"] <= old.sales["period"].max()]
            old = replace(old, period=new.period, sales=known)
        forecast = partial(_forecast_rows, workspace.database, run.id)
        names = [item.name for item in project.generations]
        return SalesCheck(
            file, old, new, forecast, names, project.sales.measure, project.is_catalogue
        ).findings()

    @cached_property
    def _others(self) -> dict[str, tuple[int, str, str]]:
        """The size of each input but the sales, its name, and that of its rows."""
        loaded, project = self.inputs.loaded, self.inputs.workspace.project
        others = {
            f"comments:{source.id}": (
                int(counts[counts.index.notna()].sum() or counts.sum()),
                source.label,
                "comments",
            )
            for source, counts in self.inputs.comments.by_source()
        }
        if project.prices:
            others[f"prices:{project.prices.file}"] = len(loaded.prices.table), project.prices.file, "prices"
        if files := [entry.file for entry in project.signals]:
            others[f"signals:{files}"] = len(loaded.signal_values.table), named(files), "figures"
        if project.launches:
            file = project.launches.file
            others[f"launches:{file}"] = len(project.generations), file, "launches"
        return others

    def _silent(self) -> list[str]:
        """A source for one generation, or up to a date, is meant to end."""
        inputs = self.inputs
        entries = listed_entries(inputs.workspace)
        return [
            f"comments:{source.id}"
            for source, counts in inputs.comments.by_source()
            if not source.generation
            and not getattr(entries[source.identity][0], "until", None)
            and is_silent(counts, inputs.as_of, inputs.calendar.days)
        ]


def checked(inputs: Inputs, forecast: Analysis) -> Analysis:
    """For a forecast that is not published. One as of an earlier day is not about today's files."""
    return forecast if inputs.loaded.as_of else InputCheck(inputs).add_to(forecast)


def earlier_snapshots(database: Database) -> dict[str, tuple[runs.Run, Snapshot]]:
    stored = runs.stored_snapshots(database)
    return {status: (run, Snapshot.from_dict(content)) for status, (run, content) in stored.items()}


def stale(project: Project, snapshot: Snapshot, forecast: Analysis) -> Finding | None:
    """As of today."""
    if snapshot.sales.empty or project.sales.stale_after is False:
        return None
    # A catalogue's forecast is of one launch, and says nothing of the others.
    last = None if project.is_catalogue else forecast.tables["total"]["period"].max()
    newest = snapshot.sales["period"].max()
    return staleness(newest, snapshot.period, last, utc_now().date(), project.sales.stale_after)


def _ended(sales: pd.DataFrame, period: str) -> pd.DataFrame:
    """A period that is still running fills up from run to run. Sales from the future are simulated."""
    today, sales = pd.Timestamp(utc_now().date()), sales[["period", "generation", "units"]]
    newest = sales["period"].max()
    is_running = newest <= today and shift(newest, period, 1) > today + pd.Timedelta(days=1)
    return sales[sales["period"] < newest] if is_running else sales


def _forecast_rows(database: Database, run_id: int) -> pd.DataFrame:
    tables = stored_forecast(database, run_id).tables
    if "launch_periods" in tables:
        return tables["launch_periods"]
    parts = tables["total"].assign(generation=TOTAL), tables["by_generation"]
    return pd.concat([part for part in parts if len(part)])
