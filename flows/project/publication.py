"""Records a run, publishes its results in one transaction, and compares them with the run before."""

from __future__ import annotations

import platform
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import pandas as pd

from diffusion.analysis import Analysis
from diffusion.formatting import amount, relative_text, stretch_name
from flows.project.launch_list import launch_tables
from storage.store import runs
from storage.store.database import Database

if TYPE_CHECKING:
    from flows.project.inputs import Inputs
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
    launches: dict[str, Analysis] = field(default_factory=dict)  # a catalogue's forecasts, by name


@dataclass(frozen=True)
class Movement:
    """Two forecasts over the periods both cover: of the line's total, or of the launch that moved most.

    `change` is a share of `before`.
    """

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
    launches = {item.name: item.analysis for item in stored if item.kind == "launch"}
    backtest, explanation, topics = map(main.get, ("backtest", "explanation", "topics"))
    return Publication(run, main["forecast"], backtest, explanation, topics, attachments, launches)


def published(database: Database, run_id: int) -> tuple[Publication, Movement | None]:
    """A run that is known to be published, and how it differs from the one before."""
    publication = load_publication(database, run_id)
    assert publication is not None
    return publication, movement(database, publication)


def movement(database: Database, publication: Publication) -> Movement | None:
    """None for a first run, or one that has no period or no unit in common with the last."""
    run, values = publication.run, publication.forecast.values
    if (previous := _comparable_run(database, run.id, run.settings)) is None:
        return None
    if "launches" in run.settings:
        table = stored_forecast(database, run.id).tables["launch_forecasts"].dropna(subset="change")
        if table.empty:
            return None
        # The tail of a launch that is already selling swings widely, and matters little.
        coming = table[table["phase"] == "pre-launch"]
        sizes = coming["change"].abs() if len(coming) else (table["after"] - table["before"]).abs()
        row = table.loc[sizes.idxmax()]
        before, after, subject = float(row["before"]), float(row["after"]), row["generation"]
    else:
        totals = runs.forecast_totals(database, [previous.id, run.id])
        either = totals.pivot(index="period", columns="run_id", values="median")
        both = either.dropna()
        if values["measure"] == "in_use":
            both = both.tail(1)
        before, after = (float(both[number].sum()) for number in (previous.id, run.id))
        if len(both) == len(either):  # then the figures are the two headlines, which periods do not add up to
            before, after = (
                stored_forecast(database, number).values["horizon_total"]["median"]
                for number in (previous.id, run.id)
            )
        if before <= 0:
            return None
        subject = stretch_name(pd.Timestamp(both.index[0]), values["period"], len(both))
    change = after / before - 1
    verdict = "is unchanged at"
    if abs(change) >= _UNCHANGED:
        verdict = f"is {relative_text(1 + change)}, from {amount(before)} to"
    sentence = (
        f"Since the last run (as of {previous.as_of}), the forecast for {subject} {verdict} "
        f"{amount(after)} {values['unit']}."
    )
    return Movement(previous.id, before, after, change, sentence)


def are_comparable(settings: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    """Whether two runs are of the same kind of project, with sales of the same unit, measure and period."""
    return ("launches" in settings) == ("launches" in other) and all(
        settings["sales"].get(key) == other["sales"].get(key) for key in ("unit", "measure", "period")
    )


def stored_forecast(database: Database, run_id: int) -> Analysis:
    return Analysis.from_dict(runs.run_results(database, run_id, "forecast")[0].analysis)


def _comparable_run(database: Database, run_id: int, settings: Mapping[str, Any]) -> runs.Run | None:
    previous = next(iter(runs.list_runs(database, status=runs.PUBLISHED, limit=1, before=run_id)), None)
    return previous if previous and are_comparable(previous.settings, settings) else None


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
    inputs: Inputs,
    run_id: int,
    keys: Mapping[str, str | None],
    attached: Sequence[AttachmentKey],
    *,
    prelaunch: pd.DataFrame | None = None,
    launches: Mapping[str, str] | None = None,
) -> None:
    """`keys` has those of the cached forecast, backtest, explanation and topics; the last two may be None.

    A line adds its `prelaunch` signals to the topics. A catalogue adds the keys of its `launches`' forecasts.
    """
    workspace, cache = inputs.workspace, inputs.workspace.cache
    main = {kind: cache.load_document(key) for kind, key in keys.items() if key}
    main["forecast"]["warnings"] += [item.warning for item in attached if item.warning]
    if "topics" in main and prelaunch is not None:
        main["topics"]["tables"] |= Analysis(tables={"prelaunch": prelaunch}).to_dict()["tables"]
    each = {name: cache.load_document(key) for name, key in (launches or {}).items()}
    if each:
        last = _comparable_run(workspace.database, run_id, workspace.project.for_the_record())
        previous = stored_forecast(workspace.database, last.id) if last else None
        listed = launch_tables(list(map(Analysis.from_dict, each.values())), previous)
        main["forecast"]["tables"] |= Analysis(tables=listed).to_dict()["tables"]
    results = [runs.StoredResult(kind, document) for kind, document in main.items()]
    results += [runs.StoredResult("launch", document, name, name) for name, document in each.items()]
    results += [
        runs.StoredResult(item.kind, cache.load_document(item.key), item.name, item.generation)
        for item in attached
        if item.key
    ]
    tables = Analysis.from_dict(main["forecast"]).tables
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
    )
    _remove_old_comment_shares(workspace)


def _remove_old_comment_shares(workspace: Workspace) -> None:
    recent = runs.list_runs(workspace.database, status=runs.PUBLISHED, limit=4 * _RUNS_WITH_COMMENT_SHARES)
    names = [run.fits["topics"] for run in recent if "topics" in run.fits]
    workspace.fits.remove(set(names) - set(names[:_RUNS_WITH_COMMENT_SHARES]))


def _library_versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in _LIBRARIES.split()}}
