"""Joins an adoption curve's files to the network model."""

from __future__ import annotations

import json
import logging
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from diffusion.analysis import Analysis
from diffusion.errors import ModelInputError
from diffusion.network.analysis import analyse
from diffusion.network.data import Timeline, evenly_spaced
from diffusion.network.graph import Graph
from diffusion.network.options import NetworkOptions
from diffusion.network.simulate import DEMO_MEAN_DEGREE, DEMO_PEOPLE, demo_curve
from diffusion.network.summary import spacing_warnings
from flows.project.cache import Cached
from flows.runtime.errors import input_errors
from storage.atomic import write_atomically
from storage.errors import InputError
from storage.files import read_curve
from storage.files.edges import read_edges
from storage.files.export import to_csv
from storage.files.options import ReadOptions
from storage.files.overview import announce
from storage.files.reading import Reading, Source, file_name, quoted
from storage.project.curves import CurveSettings

logger = logging.getLogger("launchcast")

_SIMULATED_FILE = "simulated_curve.csv"


class _Curve(NamedTuple):
    reading: Reading
    timeline: Timeline
    values: np.ndarray


def analyse_curve(
    file: Source,
    read_options: ReadOptions,
    options: NetworkOptions,
    edges: Source | None,
    until: date | str | float | None,
) -> Analysis:
    if problem := options.problem():
        raise InputError(problem)
    curve = _load(file, read_options)
    return _analyse(file_name(file), curve, _end(until, curve.timeline), options, edges)


def analyse_entry(
    settings: CurveSettings, base_dir: Path, as_of: date, launch: date, seed: int, cached: Cached
) -> Analysis:
    """A project's curve as it stood at the end of `as_of`."""
    shared = {"mean_degree", "clustering", "market", "index", "horizon", "backtest", "simulations"}
    options = NetworkOptions(seed=seed, **settings.model_dump(include=shared))
    edges = base_dir / settings.edges if settings.edges else None
    curve = _load_dated(settings, base_dir, launch)
    ended = min(curve.timeline.periods_through(as_of), len(curve.values))
    return cached(ended, lambda: _analyse(settings.file, curve, as_of, options, edges))


def adopters_by_day(settings: CurveSettings, base_dir: Path, launch: date) -> pd.Series:
    """Each period's adopters, dated by its last day, which is when they are known."""
    _, timeline, values = _load_dated(settings, base_dir, launch)
    ends = pd.DatetimeIndex(timeline.at(np.arange(len(values)) + 1))
    known = pd.Series(values, ends.ceil("D") - pd.Timedelta(days=1))[values >= 0]
    return known.groupby(level=0).sum()


def write_simulated(folder: Path, generation: str, launch: date, as_of: date, seed: int) -> str:
    """Write a simulated weekly curve that is unfinished at `as_of`. Returns its project entry."""
    weeks = ((as_of - launch).days + 1) // 7
    starts = [(launch + timedelta(weeks=week)).isoformat() for week in range(weeks)]
    table = pd.DataFrame({"week_start": starts, "adopters": demo_curve(weeks, seed)})
    write_atomically(folder / _SIMULATED_FILE, to_csv(table).decode())
    return (
        f"# Simulated: {DEMO_PEOPLE:,} people on a lognormal network, "
        f"with {DEMO_MEAN_DEGREE:g} ties each on average.\n"
        "[[curves]]\n"
        f'file = "{_SIMULATED_FILE}"\n'
        f"generation = {json.dumps(generation, ensure_ascii=False)}\n"
        'name = "Simulated companion app sign-ups"\n'
    )


def _load(file: Source, read_options: ReadOptions) -> _Curve:
    reading = read_curve(file, read_options)
    announce("curve", file, reading)
    labels, values = pd.Index(reading.table["period"]), reading.table["adopters"].to_numpy(float)
    with input_errors(file_name(file)):
        series = evenly_spaced(labels, values, reading.period)
    warnings = reading.warnings + spacing_warnings(series)
    return _Curve(replace(reading, warnings=warnings), series.timeline, series.values)


def _load_dated(settings: CurveSettings, base_dir: Path, launch: date) -> _Curve:
    curve = _load(base_dir / settings.file, settings)
    if curve.timeline.dated:
        return curve
    with input_errors(settings.file):
        return curve._replace(
            timeline=Timeline.from_launch(launch, settings.period or "day", len(curve.values))
        )


def _end(until: date | str | float | None, timeline: Timeline) -> date | float | None:
    """`until` as the kind of label that the curve has."""
    if until is None:
        return None
    try:
        if not timeline.dated:
            return float(str(until))
        return pd.Timestamp(until).date() if isinstance(until, date) else date.fromisoformat(str(until))
    except ValueError:
        wanted = (
            "dates, so give one such as 2024-03-31"
            if timeline.dated
            else "no dates, so give a period's number"
        )
        raise InputError(f"--until cannot be {quoted(until)}: the curve has {wanted}.") from None


def _analyse(
    name: str, curve: _Curve, end: date | float | None, options: NetworkOptions, edges: Source | None
) -> Analysis:
    reading, timeline, values = curve
    warnings = list(reading.warnings)
    if options.index is None and reading.is_index:
        options = replace(options, index=True)
    if edges is not None:
        ties = read_edges(edges)
        warnings += ties.warnings
        options = replace(options, graph=Graph.from_edges(ties.table.to_numpy()))
    if end is not None:
        values = values[: timeline.periods_through(end)]
        name += f", as of {end}" if isinstance(end, date) else f", through period {end:g}"
    with input_errors(name):
        if not len(values) and end is not None:
            raise ModelInputError("none of the curve's periods had ended by then.")
        logger.info("Fitting four network families to %s periods", f"{len(values):,}")
        analysis = analyse(values, timeline, options)
    analysis.warnings += warnings
    return analysis
