"""The result of `launchcast run`: a forecast, with all else that the run published."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from launchcast.results.base import Result
from launchcast.results.explanation import ExplanationResult
from launchcast.results.forecast import ForecastResult
from launchcast.results.network import NetworkResult
from launchcast.results.social import SocialResult
from launchcast.results.topics import TopicsResult
from launchcast.results.viral import ViralResult

if TYPE_CHECKING:
    from flows.project.publication import Movement, Publication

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

    def summary(self) -> str:
        return super().summary() + (f"\nThe full report is in {self.report}" if self.report else "")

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
