"""The result of `launchcast run`: a forecast, with all else that the run published."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from diffusion.formatting import change_text, counted
from launchcast.results.base import Result
from launchcast.results.catalogue import LaunchExplanationResult, LaunchResult
from launchcast.results.display import forecast_table
from launchcast.results.explanation import ExplanationResult
from launchcast.results.forecast import ForecastResult
from launchcast.results.kinds import is_of_catalogue
from launchcast.results.network import NetworkResult
from launchcast.results.social import SocialResult
from launchcast.results.topics import TopicsResult
from launchcast.results.viral import ViralResult

if TYPE_CHECKING:
    from flows.project.movement import Movement
    from flows.project.publication import Publication

_ATTACHED: dict[str, tuple[str, type[Result]]] = {
    "viral": ("Campaign", ViralResult),
    "social": ("Word of mouth", SocialResult),
    "network": ("Adoption curve", NetworkResult),
}
_OPENING_SENTENCES = {"viral": 3, "social": 1, "network": 1}


@dataclass(frozen=True)
class AttachedResult:
    """A campaign, survey or curve of one generation. `kind` is `viral`, `social` or `network`."""

    kind: str
    title: str
    name: str
    generation: str | None
    result: Result


class RunResult(ForecastResult):
    """The forecast, with its `explanation` and `topics` (or None), `views`, and the `report`'s path."""

    _explanation_type: type[ExplanationResult] = ExplanationResult

    def __init__(self, publication: Publication, moved: Movement | None, report: Path | None = None) -> None:
        super().__init__(publication.forecast, publication.backtest)
        self.run_id, self.report, self._moved = publication.run.id, report, moved
        self.preface: list[str] = []
        self.project: object = None  # keeps a `Project`, and so its report, for as long as the result
        self.explanation = publication.explanation and self._explanation_type(publication.explanation)
        self.topics = publication.topics and TopicsResult(publication.topics)
        self.views = [
            AttachedResult(item.kind, title, item.name, item.generation, result(item.analysis))
            for item in publication.attachments
            for title, result in [_ATTACHED[item.kind]]
        ]

    def _closing_sentences(self) -> list[str]:
        beside = [
            f"{item.title}, {item.name}: {' '.join(item.result.sentences[: _OPENING_SENTENCES[item.kind]])}"
            for item in self.views
        ]
        moved = [self._moved.sentence] if self._moved else []
        return [*super()._closing_sentences(), *moved, *beside]

    def _brief_lines(self) -> list[str]:
        return [*self.preface, *super()._brief_lines(), *([self._moved.sentence] if self._moved else [])]

    def _with_warnings(self, lines: list[str]) -> str:
        return super()._with_warnings(lines) + (
            f"\nThe full report is in {self.report}" if self.report else ""
        )

    def add_preface(self, sentence: str) -> None:
        self.preface.append(sentence)
        self.sentences.insert(0, sentence)

    def _document(self) -> dict[str, Any]:
        attached = [
            {"kind": item.kind, "name": item.name, "generation": item.generation, **item.result.to_dict()}
            for item in self.views
        ]
        return {
            **super()._document(),
            "run": self.run_id,
            "report": self.report and str(self.report),
            "views": attached,
        }


class CatalogueRunResult(RunResult, LaunchResult):
    """The next launch's forecast, the table `launch_forecasts`, and each of those by name in `launches`."""

    _explanation_type = LaunchExplanationResult

    def __init__(self, publication: Publication, moved: Movement | None, report: Path | None = None) -> None:
        super().__init__(publication, moved, report)
        listed = [name for rows in self.launch_lists().values() for name in rows["generation"]]
        self.launches = {name: LaunchResult(publication.launches[name]) for name in listed}

    @property
    def shared_warnings(self) -> list[str]:
        """Those that are about the whole run, and not about one launch."""
        own = set(self.launches[self.values["generation"]].warnings)
        common = own.intersection(*(launch.warnings for launch in self.launches.values()))
        return [text for text in self.lesser_warnings if text in common or text not in own]

    def _brief_lines(self) -> list[str]:
        others = len(self.launches) - 1
        more = [f"The report and --verbose also have {counted(others, 'other launch', 'other launches')}."]
        return super()._brief_lines() + more * bool(others)

    def launch_lists(self) -> dict[str, pd.DataFrame]:
        """The rows of `launch_forecasts` by caption: the coming launches, then the newest on sale."""
        table, values = self.tables["launch_forecasts"], self.values
        length, coming = counted(values["horizon"], values["period"]), table["phase"] == "pre-launch"
        lists = {
            f"Coming launches: {values['unit']} in their first {length}": table[coming],
            f"On sale: {values['unit']} in their next {length}": table[~coming].iloc[::-1],
        }
        return {caption: rows for caption, rows in lists.items() if len(rows)}

    def headline_tables(self) -> dict[str, pd.DataFrame]:
        tables = {}
        for caption, rows in self.launch_lists().items():
            table = forecast_table(rows.assign(period=rows["launch"])).drop(columns="95% range")
            table = table.rename(columns={"Period": "Date"})
            table.insert(0, "Launch", rows["generation"].to_numpy())
            if rows["change"].notna().any():
                table["Since last run"] = [None if pd.isna(c) else change_text(1 + c) for c in rows["change"]]
            tables[caption] = table
        return tables

    def _document(self) -> dict[str, Any]:
        return super()._document() | {"launch_forecasts": self.tables["launch_forecasts"]}


def run_result(publication: Publication, moved: Movement | None, report: Path | None = None) -> RunResult:
    kind = CatalogueRunResult if is_of_catalogue(publication.forecast) else RunResult
    return kind(publication, moved, report)


def headline(publication: Publication) -> str:
    """The answer with which its page begins, and its range."""
    return ". ".join(run_result(publication, None).brief.lines()[:2])
