"""The films of docs/evidence/forecasts.md: `python -m benchmarks.catalogue_accuracy`."""

import argparse
import tempfile
from contextlib import closing
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import GradientBoostingRegressor

import launchcast
from benchmarks import DATA
from benchmarks.accuracy import show
from benchmarks.catalogue_films import FIRST_SCORED, copy_films, shuffle_comments
from diffusion.catalogue.curves import fit_population
from diffusion.catalogue.data import DAY
from diffusion.catalogue.effects import all_effects
from diffusion.catalogue.forecast import fold_origins
from diffusion.scoring import coverage, rmse
from flows.project.workspace import Workspace
from flows.steps.catalogue import load_catalogue

_WORD_COMPONENTS = 30


def totals(folder: Path, **options: int) -> pd.DataFrame:
    return launchcast.backtest(folder, start=FIRST_SCORED, **options).tables["launch_totals"]


def error(rows: pd.DataFrame) -> str:
    return f"{rmse(np.log(rows['actual']), np.log(rows['median'])):.3f}"


def held(rows: pd.DataFrame, level: int = 80) -> str:
    return f"{coverage(rows['actual'], rows[f'lo_{level}'], rows[f'hi_{level}']):.0%}"


def boosted(folder: Path, lead: int) -> pd.DataFrame:
    """Gradient boosting on the hierarchy's regressors, refitted for each cut-off on the finished launches.

    The words enter as their leading principal components, since trees cannot use thousands of columns.
    """
    with closing(Workspace(folder)) as workspace:
        project = load_catalogue(workspace)
        catalogue, fitter, rows = project.catalogue, project.fitter(None), []
        actual = catalogue.sales(np.arange(len(catalogue)), fitter.horizon).sum(axis=1)
        folds = [
            f
            for f in fold_origins(fitter, lead=lead)
            if catalogue.dates[f.launch] >= pd.Timestamp(FIRST_SCORED)
        ]
        for cutoff, group in groupby(folds, lambda fold: fold.cutoff):
            now, new = catalogue.now(cutoff), [fold.launch for fold in group]
            pool = np.flatnonzero(catalogue.first_periods + fitter.horizon <= now)
            both, population = np.append(pool, new), fit_population(catalogue, pool, now, fitter.horizon)
            comments = project.evidence(lead, catalogue.calendar.start(now) - DAY, both)
            blocks = []
            for effect in all_effects(catalogue, both, len(pool), lead, population, comments, signals=True):
                if effect.source == "words":
                    gram, _ = effect.kernel(len(pool), len(pool))
                    blocks.append(gram @ np.linalg.eigh(gram[: len(pool)])[1][:, -_WORD_COMPONENTS:])
                elif effect.covariance is None or effect.source == "market":
                    blocks.append(effect.features)
            features = np.hstack(blocks)
            trees = GradientBoostingRegressor(
                n_estimators=400,
                learning_rate=0.02,
                subsample=0.6,
                max_features=0.3,
                min_samples_leaf=5,
                random_state=0,
            ).fit(features[: len(pool)], np.log(actual[pool]))
            rows += zip(np.exp(trees.predict(features[len(pool) :])), actual[new], strict=True)
    return pd.DataFrame(rows, columns=["median", "actual"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA, help="the folder of public data sets")
    parser.add_argument("--shuffles", type=int, default=1, help="how often to shuffle the comments")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        films = copy_films(options.data, Path(temporary) / "films")
        cases = {
            "day before": totals(films),
            "30 days before": totals(films, lead=30),
            "after a week": totals(films, after=1),
        }
        eve = cases["day before"]
        table = [
            {"model": model}
            | {case: error(rows[rows["model"] == model]) for case, rows in cases.items()}
            | {
                f"day before, {year}": error(own[(own["cutoff"] + DAY).dt.year == year])
                for year in (2016, 2017)
            }
            for model, own in eve.groupby("model", sort=False)
        ]
        show(f"RMSE of the log of eight weeks' gross, {eve['generation'].nunique()} films", table)

        table = []
        for case, rows in cases.items():
            own = rows[rows["model"] == "default"]
            row = {"cut-off": case, "80% held": held(own), "95% held": held(own, 95)}
            for size, parts in (("median", 3), ("actual", 2)):
                groups = own.groupby(pd.qcut(own[size], parts))
                row[f"80%, by rising {size}"] = " / ".join(held(group) for _, group in groups)
            table.append(row)
        show("The default's ranges for the totals", table)
        show(
            "Gradient boosting",
            [{"days before": lead, "error": error(boosted(films, lead))} for lead in (1, 30)],
        )

        table = []
        for seed in range(options.shuffles):
            shuffled = copy_films(options.data, Path(temporary) / f"shuffled-{seed}")
            shuffle_comments(shuffled, seed)
            table.append(
                {"seed": seed} | {model: error(own) for model, own in totals(shuffled).groupby("model")}
            )
        show("With the comments shuffled among the films", table)


if __name__ == "__main__":
    main()
