"""Records a run, and publishes its results in one transaction or else holds them back."""

from __future__ import annotations

import platform
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from importlib.metadata import version
from typing import TYPE_CHECKING

import pandas as pd

from diffusion.analysis import Analysis
from flows.project.input_check import InputCheck
from flows.project.launch_list import launch_tables
from flows.project.movement import Movement, comparable_run, movement, stored_forecast
from flows.project.workspace import RUNS_KEPT, Workspace
from flows.runtime.deadline import if_timed_out
from storage.store import runs
from storage.store.database import Database

if TYPE_CHECKING:
    from flows.project.inputs import Inputs

ATTACHMENT_KINDS = ("viral", "social", "network")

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
    launches: dict[str, Analysis] = field(default_factory=dict)  # a catalogue's forecasts, by name


def load_publication(database: Database, run_id: int | None = None) -> Publication | None:
    """That of the given run, which may be held back, or of the newest published. None if it has none."""
    run = runs.newest_run(database, runs.PUBLISHED) if run_id is None else runs.get_run(database, run_id)
    if run is None or not (results := runs.run_results(database, run.id)):
        return None
    stored = [
        AttachedAnalysis(result.kind, result.name, result.generation, Analysis.from_dict(result.analysis))
        for result in results
    ]
    main = {item.kind: item.analysis for item in stored}
    attachments = [item for item in stored if item.kind in ATTACHMENT_KINDS]
    launches = {item.name: item.analysis for item in stored if item.kind == "launch"}
    backtest, explanation, topics = map(main.get, ("backtest", "explanation", "topics"))
    return Publication(run, main["forecast"], backtest, explanation, topics, attachments, launches)


def published(database: Database, run_id: int) -> tuple[Publication, Movement | None]:
    """A run that is known to have results, and how it differs from the one before."""
    publication = load_publication(database, run_id)
    assert publication is not None
    return publication, movement(database, publication.run)


@contextmanager
def recorded_run(workspace: Workspace, *, scheduled: bool = False) -> Iterator[int]:
    """A new run's number. If the block fails before publishing, the run is marked as failed."""
    settings = workspace.project.for_the_record()
    run_id = runs.start_run(
        workspace.database, workspace.seed, settings, _library_versions(), scheduled=scheduled
    )
    fail = partial(runs.fail_run, workspace.database, run_id)
    try:
        with if_timed_out(fail):
            yield run_id
    except BaseException as error:
        fail(str(error) or type(error).__name__)
        raise
    finally:
        workspace.keep_used(RUNS_KEPT)


def publish(
    inputs: Inputs,
    run_id: int,
    keys: Mapping[str, str | None],
    attached: Sequence[AttachmentKey],
    *,
    prelaunch: pd.DataFrame | None = None,
    launches: Mapping[str, str] | None = None,
    may_hold: bool = False,
) -> None:
    """`keys` has those of the cached forecast, backtest, explanation and topics; the last two may be None.

    A line adds its `prelaunch` signals to the topics. A catalogue adds the keys of its `launches`' forecasts.
    """
    workspace, cache = inputs.workspace, inputs.workspace.cache
    check, forecast = InputCheck(inputs), cache.load(str(keys["forecast"]))
    forecast.warnings += [item.warning for item in attached if item.warning]
    each = {name: check.add_to(cache.load(key)) for name, key in (launches or {}).items()}
    if each:
        last = comparable_run(workspace.database, run_id, workspace.project.for_the_record())
        previous = stored_forecast(workspace.database, last.id) if last else None
        forecast.tables |= launch_tables(list(each.values()), previous)
    main = {kind: cache.load_document(key) for kind, key in keys.items() if key}
    main["forecast"] = check.add_to(forecast).to_dict()
    if "topics" in main and prelaunch is not None:
        main["topics"]["tables"] |= Analysis(tables={"prelaunch": prelaunch}).to_dict()["tables"]
    results = [runs.StoredResult(kind, document) for kind, document in main.items()]
    results += [runs.StoredResult("launch", launch.to_dict(), name, name) for name, launch in each.items()]
    results += [
        runs.StoredResult(item.kind, cache.load_document(item.key), item.name, item.generation)
        for item in attached
        if item.key
    ]
    tables, doubts = forecast.tables, [item.text for item in check.snapshot.findings if item.is_doubt]
    hashes = dict(sorted(workspace.input_hashes.items()))  # sources are hashed in whatever order they load
    if inputs.comments.has_any(inputs.as_of):
        hashes["(stored comments)"] = inputs.comments.content_hash(inputs.as_of)
    runs.publish_run(
        workspace.database,
        run_id,
        as_of=inputs.as_of.date(),
        inputs=hashes,
        fits=workspace.used,
        analyses=results,
        forecast_rows=pd.concat(
            [table for table in (tables["total"], tables["by_generation"]) if len(table)]
        ),
        snapshot=check.snapshot.to_dict(),
        held_because=" ".join(doubts) if may_hold and check.holds_back else None,
    )


def _library_versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in _LIBRARIES.split()}}
