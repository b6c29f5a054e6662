"""Records a run, publishes its results in one transaction, and compares them with the run before."""

from __future__ import annotations

import platform
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from typing import TYPE_CHECKING

import pandas as pd

from diffusion.analysis import Analysis
from diffusion.formatting import amount, counted
from storage.store import runs
from storage.store.database import Database

if TYPE_CHECKING:
    from flows.project.line import Line
    from flows.project.workspace import Workspace

ATTACHMENT_KINDS = ("viral", "social", "network")

_UNCHANGED = 0.005
# Each comment's topic shares are large, and only the dashboard's newest run needs them.
_RUNS_WITH_COMMENT_SHARES = 3
_LIBRARIES = (
    "launchcast gensim numba numpy nutpie pandas prefect pymc scikit-learn scipy spacy vaderSentiment"
)


@dataclass(frozen=True)
class AttachedAnalysis:
    """A campaign, survey or curve shown beside the main forecast. `kind` is one of ATTACHMENT_KINDS."""

    kind: str
    name: str
    generation: str | None
    analysis: Analysis


@dataclass(frozen=True)
class AttachmentKey:
    """Where a campaign's, survey's or curve's analysis is cached, or else why it was left out."""

    kind: str
    name: str
    generation: str
    key: str | None
    warning: str | None = None


@dataclass(frozen=True)
class Publication:
    run: runs.Run
    forecast: Analysis
    backtest: Analysis | None
    explanation: Analysis | None
    topics: Analysis | None
    attachments: list[AttachedAnalysis]


@dataclass(frozen=True)
class Movement:
    """Two forecasts of the line's total, over the periods both cover. `change` is a share of `before`."""

    previous_run: int
    before: float
    after: float
    change: float
    sentence: str


def load_publication(database: Database, run_id: int | None = None) -> Publication | None:
    """That of the given run, or of the newest. None if there is no such published run."""
    if run_id is None:
        run = next(iter(runs.list_runs(database, status=runs.PUBLISHED, limit=1)), None)
    else:
        run = runs.get_run(database, run_id)
    if run is None or run.status != runs.PUBLISHED:
        return None
    stored = [
        AttachedAnalysis(result.kind, result.name, result.generation, Analysis.from_dict(result.analysis))
        for result in runs.run_results(database, run.id)
    ]
    main = {item.kind: item.analysis for item in stored}
    attachments = [item for item in stored if item.kind in ATTACHMENT_KINDS]
    return Publication(
        run, main["forecast"], main.get("backtest"), main.get("explanation"), main.get("topics"), attachments
    )


def published(database: Database, run_id: int) -> tuple[Publication, Movement | None]:
    """A run that is known to be published, and how it differs from the one before."""
    publication = load_publication(database, run_id)
    assert publication is not None
    return publication, movement(database, publication)


def movement(database: Database, publication: Publication) -> Movement | None:
    """None for a first run, or one that has no period or no unit in common with the last."""
    run, values = publication.run, publication.forecast.values
    previous = next(iter(runs.list_runs(database, status=runs.PUBLISHED, limit=1, before=run.id)), None)
    if previous is None or any(
        previous.settings["sales"].get(key) != run.settings["sales"].get(key)
        for key in ("unit", "measure", "period")
    ):
        return None
    totals = runs.forecast_totals(database, [previous.id, run.id])
    both = totals.pivot(index="period", columns="run_id", values="median").dropna()
    if values["measure"] == "in_use":
        both = both.tail(1)
    before, after = (float(both[number].sum()) for number in (previous.id, run.id))
    if before <= 0:
        return None
    change = after / before - 1
    verdict = "is unchanged at"
    if abs(change) >= _UNCHANGED:
        verdict = f"is {abs(change):.0%} {'higher' if change > 0 else 'lower'}, from {amount(before)} to"
    span = f"{counted(len(both), values['period'])} from {pd.Timestamp(both.index[0]).date()}"
    sentence = (
        f"Since the last run (as of {previous.as_of}), the forecast for the {span} {verdict} "
        f"{amount(after)} {values['unit']}."
    )
    return Movement(previous.id, before, after, change, sentence)


@contextmanager
def recorded_run(workspace: Workspace) -> Iterator[int]:
    """A new run's number. If the block fails before publishing, the run is marked as failed."""
    settings = workspace.project.for_the_record()
    run_id = runs.start_run(workspace.database, workspace.seed, settings, _library_versions())
    try:
        yield run_id
    except BaseException as error:
        runs.fail_run(workspace.database, run_id, str(error) or type(error).__name__)
        raise


def publish(
    line: Line, run_id: int, keys: Mapping[str, str | None], attached: Sequence[AttachmentKey]
) -> None:
    """`keys` has those of the cached forecast, backtest, explanation and topics; the last two may be None."""
    workspace, cache = line.workspace, line.workspace.cache
    main = {kind: cache.load_document(key) for kind, key in keys.items() if key}
    main["forecast"]["warnings"] += [item.warning for item in attached if item.warning]
    if "topics" in main and (signals := line.signals(line.as_of)):
        main["topics"]["tables"] |= Analysis(tables={"prelaunch": signals.prelaunch}).to_dict()["tables"]
    results = [runs.StoredResult(kind, document) for kind, document in main.items()]
    results += [
        runs.StoredResult(item.kind, cache.load_document(item.key), item.name, item.generation)
        for item in attached
        if item.key
    ]
    tables = Analysis.from_dict(main["forecast"]).tables
    inputs = dict(sorted(workspace.input_hashes.items()))  # sources are hashed in whatever order they load
    if line.comments.has_any(line.as_of):
        inputs["(stored comments)"] = line.comments.content_hash(line.as_of)
    runs.publish_run(
        workspace.database,
        run_id,
        as_of=line.as_of.date(),
        inputs=inputs,
        fits=workspace.used,
        analyses=results,
        forecast_rows=pd.concat(
            [table for table in (tables["total"], tables["by_generation"]) if len(table)]
        ),
    )
    _remove_old_comment_shares(workspace)


def _remove_old_comment_shares(workspace: Workspace) -> None:
    recent = runs.list_runs(workspace.database, status=runs.PUBLISHED, limit=4 * _RUNS_WITH_COMMENT_SHARES)
    names = [run.fits["topics"] for run in recent if "topics" in run.fits]
    workspace.fits.remove(set(names) - set(names[:_RUNS_WITH_COMMENT_SHARES]))


def _library_versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in _LIBRARIES.split()}}
