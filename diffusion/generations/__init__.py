"""Forecasts of a product line's generations: Li and Terui's model, a default built on it, and baselines.

history.History                       all that is known on a date; .until(date), .fingerprint(), .without_text()
settings.MODELS, check_model(name)    also BASELINES, COMPARED_MODELS, uses_text(name), is_blended(name)
fit.fit_model(history, model, seed=)  -> Fit, the slow step; Fit.to_arrays(), Fit.from_arrays(arrays, history)
fit.FORMAT_VERSION                    belongs in the key of every stored Fit and Replay
forecasts.forecast(fit, generation=, horizon=, past=replays, seed=)  -> Forecast; .analysis()
    values  generation, phase, launch, as_of, model, unit, period, measure, horizon, horizon_total, weights,
            learned_from, diagnostics
    tables  total, by_generation, horizon_by_generation, history (period, units, fitted), launches

replays.plan_folds(history, after)    -> [Fold(generation, launch, cutoff, after)], notes
replays.replay(history, fold, model, horizon, seed)  -> Replay, slow; .to_arrays(), .from_arrays(arrays)
backtest.models_to_replay(models, has_text)          adds the baselines and `default_no_text`
backtest.score_backtest(history, replays, notes)     -> Analysis; backtest.backtest does all these steps
    values  model, launches, after, horizon, unit, period, comments_helped
    tables  rows, scores, by_launch

simulate.simulate_line(...)           -> SimulatedLine(history, truth)

Only fitting imports numba, PyMC and ArviZ.
"""
