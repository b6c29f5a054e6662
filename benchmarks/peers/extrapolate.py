"""Forecasts series with statsforecast, as JSON from standard input to standard output."""

import json
import sys
import time
import warnings

import numpy as np
from statsforecast.models import AutoETS, AutoTheta, Naive

COLUMNS = ("lo-95", "lo-80", "mean", "hi-80", "hi-95")


def forecast(model, figures, steps):
    try:
        result = model.forecast(figures, steps, level=[80, 95])
    except NotImplementedError:  # too few periods
        result = Naive().forecast(figures, steps, level=[80, 95])
    return np.nan_to_num([result[column] for column in COLUMNS]).clip(0).tolist()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    cases, began = json.load(sys.stdin), time.process_time()
    quantiles = [
        {kind.__name__: forecast(kind(season), np.array(figures), steps) for kind in (AutoETS, AutoTheta)}
        for figures, season, steps in cases
    ]
    json.dump({"quantiles": quantiles, "cpu": time.process_time() - began}, sys.stdout)
