"""Each fold of a real line, forecast by the default and by its four peers."""

import json
import re
import subprocess
import time
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from benchmarks.accuracy_lines import folder_history
from benchmarks.peers import PEERS as SCRIPTS
from diffusion.generations.backtest import backtest, combine
from diffusion.generations.baselines import baseline
from diffusion.generations.data.history import History
from diffusion.generations.data.timeline import Timeline
from diffusion.generations.fit import fit_model
from diffusion.generations.folds import LEVELS, FoldForecast
from diffusion.generations.forecast import forecast
from diffusion.generations.launch_totals import own_outcomes
from diffusion.generations.predict import DRAWS
from diffusion.generations.variants import BASELINES
from diffusion.scoring import pinball_loss

SCORED = np.array([0.025, 0.1, 0.5, 0.9, 0.975])
ROWS = np.searchsorted(LEVELS, SCORED - 1e-9)
PEERS = (*BASELINES, "AutoETS", "AutoTheta")


@dataclass
class Case:
    """One series in one fold. Quantiles are (SCORED, periods), by method."""

    after: int
    known: Timeline  # at the cut-off, with the series as its total
    actual: np.ndarray
    quantiles: dict[str, np.ndarray]
    members: dict[str, np.ndarray] = field(default_factory=dict)

    def loss(self, quantiles: np.ndarray) -> float:
        return float(np.nanmean(pinball_loss(self.actual, quantiles, SCORED[:, None])))


@dataclass
class Replayed:
    name: str
    group: str
    cases: list[Case]
    flagged: list[bool]  # for each fit
    cpu: float
    peers_cpu: float


def as_recorded(line: History) -> Timeline:
    """With a last period that looks incomplete, which only sales lose. These lines' falls are real."""
    return Timeline.of(replace(line, measure="in_use"))


def replay(folder: Path, python: Path, seed: int) -> Replayed:
    line = folder_history(folder)
    began = time.process_time()
    past = backtest(line, seed=seed)
    made = [*past, *backtest(line, after=2, seed=seed)]
    whole, cases = as_recorded(line), []
    ours = [one for one in made if one.model == "default" and np.isfinite(one.outcomes(whole)).any()]
    for one in ours:
        known = Timeline.of(line.until(one.fold.cutoff))
        peers = [other for other in made if other.fold == one.fold]
        quantiles = {other.model: combine(other, [], past, known).quantiles[ROWS] for other in peers}
        cases.append(Case(one.fold.after, known, one.outcomes(whole), quantiles, one.quantiles))
    cpu = time.process_time() - began
    if np.nanstd(whole.total) < 0.02 * np.nanmean(whole.total):  # shares, whose total is a constant
        cases = [case for one in ours for case in by_generation(line, one, past, seed)]
    group = re.search("# Group: (.*)", (folder / "launchcast.toml").read_text())[1]
    flagged = [not one.caveats.diagnostics.ok for one in ours]
    return Replayed(folder.name, group, cases, flagged, cpu, add_statsforecast(cases, python))


def by_generation(line: History, fold: FoldForecast, past: list[FoldForecast], seed: int) -> list[Case]:
    """A case for each generation. For `last_launch`, it repeats its predecessor's figures of a launch ago."""
    earlier = [one for one in past if one.fold.cutoff < fold.fold.cutoff]
    fit = fit_model(line.until(fold.fold.cutoff), seed=seed, draws=250)
    known, whole, horizon = fit.timeline, as_recorded(line), len(fold.periods)

    def alone(name: str) -> Timeline:
        own = np.nan_to_num(known.by_generation.get(name, 0.0)) + 1e-9
        return replace(known, total=known.total * 0 + own, is_stock=False)

    cases = []
    for name, draws in forecast(fit, past=earlier, seed=seed).by_generation.items():
        if not np.isfinite(actual := own_outcomes(whole, name, fold.periods)).any():
            continue
        predecessor = known.generations[max(known.generations.index(name) - 1, 0)]
        methods = {"default": draws} | {
            method: baseline(method, alone(source), known.now + horizon, DRAWS, seed)[:, -horizon:]
            for method, source in zip(BASELINES, (name, predecessor), strict=True)
        }
        quantiles = {method: np.quantile(values, SCORED, axis=0) for method, values in methods.items()}
        cases.append(Case(fold.fold.after, alone(name), actual, quantiles))
    return cases


def add_statsforecast(cases: list[Case], python: Path) -> float:
    """Adds AutoETS and AutoTheta, given the total with its gaps bridged. Returns their CPU seconds."""
    inputs = [
        (
            case.known.interpolated_total[np.isfinite(case.known.total).argmax() :].tolist(),
            case.known.calendar.per_year,
            case.known.now - case.known.length + len(case.actual),
        )
        for case in cases
    ]
    run = subprocess.run(
        [python, SCRIPTS / "extrapolate.py"],
        input=json.dumps(inputs),
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    reply = json.loads(run.stdout)
    for case, methods in zip(cases, reply["quantiles"], strict=True):
        case.quantiles |= {name: np.array(values)[:, -len(case.actual) :] for name, values in methods.items()}
    return reply["cpu"]
