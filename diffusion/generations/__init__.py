"""Forecasts of a product line's generations: Li and Terui's model, a default built on it, and baselines.

Start with `model.py`. In the order of the work, each module importing only from those above it:

    variants      the named models
    data/         a `History` of tables, turned into a `Timeline`, its `Shape`, covariates and a `Design`
    hierarchy     how a generation follows from its predecessors and from the signals before its launch
    priors        every prior's figures, and the user's replacements
    model         the model in PyMC: the specification
    kernels       the same log posterior and its gradient in numba, which is what is sampled
    curves        the same mean in numpy, for many draws at once
    observation   and the same errors
    ets           exponential smoothing of the total, a member of the ensemble
    fit           `fit_model`, the slow step
    posterior     a fit as ArviZ InferenceData
    baselines     the naive forecasts
    var           the paper's outside benchmark
    predict       the posterior predictive distribution
    caveats       what a reader must be warned of
    folds         a backtest's folds and their forecasts
    ensemble      the weights of the model, ETS and the baselines, from the shape and those folds
    pool          the weight of the forecast with comments against that without, from those folds too
    launch_totals one launch's own sales over a horizon
    forecast      `forecast`, from a fit
    scenarios     what-ifs
    decisions     targets and build quantities
    backtest      past launches forecast again, and scored
    comparison    the paper's table of models
    drivers       what moved a forecast from the last generation's figure, or from its own pace
    effects       where buyers came from, and what each signal added
    summary/      each result as an `Analysis` of tables and sentences
    simulate      lines with a known truth
"""
