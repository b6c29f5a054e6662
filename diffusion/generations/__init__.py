"""Forecasts of a product line's generations: Li and Terui's model, a default built on it, and baselines.

history.History                       what is known on a date; .until(date), .fingerprint(), .without_text()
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
    values  model, launches, after, horizon, unit, period, measure, comments_helped
    tables  rows, scores, by_launch

Below, a `row` is period, median, mean, lo_80, hi_80, lo_95, hi_95, and `generation=None` is the whole line.

scenarios.Scenario(prices=, price_change=, launch=, buzz=)   changes to the Forecast's generation
scenarios.under(forecast, scenario)   -> Forecast, paired draw by draw; the decisions below accept it
what_ifs.what_if(forecast, scenario)  -> Analysis, with a warning for each effect the history cannot identify
    values  generation, scenario (in words), unit, period, identified, difference (the line's over the
            horizon: base, scenario, median, mean, lo_80 ... hi_95, chance_of_gain), generation_difference
    tables  base, scenario, difference (rows of the total); difference_by_generation (generation + the above)
decisions.chance_of_passing(forecast, target, generation=None)  -> Analysis
    values  generation, target, chance, median, safe_target, unit;  tables  chance_by_period (period, chance)
decisions.units_to_build(forecast, over_cost, under_cost, generation=None)  -> Analysis
    values  generation, over_cost, under_cost, unit, service_level, and of the best option: units,
            chance_of_running_out, expected_left_over, expected_short, expected_cost
    tables  options (those five)

comparison.plan_holdout(history, horizon)                  -> Fold
comparison.assess(history, holdout, model, horizon, seed)  -> Assessment, slow; stored like a Replay
    Give it signals refitted at holdout.cutoff, and for `model_7_unseeded` those of unseeded topics.
comparison.compare_models(history, assessments, past=replays)  -> Analysis; comparison.compare does all three
    values  generation, cutoff, horizon, unit, period, best_holdout, best_evidence, best_loo
    tables  models (model, train_rmse, holdout_rmse, dic, log_marginal_likelihood, loo, and the details
            log_marginal_likelihood_se, loo_se, loo_unreliable, observations, description; NaN if none),
            holdout (model, period, median, actual)

explanation.explain(fit, seed=)       -> Analysis. `basis` is "history", or "forecast" for the next launch
    values  model, as_of, unit, period, signals
    tables  effects (generation, basis, signal, phase: pre-launch | post-launch, outcome: sales |
            leapfroggers | switchers, median, mean, lo_95, hi_95, share of the generation's sales;
            empty without talk or prices)
            split (generation, basis, buyers: new_buyers | leapfroggers | switchers, median, mean,
            lo_95, hi_95, share, share_lo_95, share_hi_95)
            buyers_by_period (period, generation, new_buyers, leapfroggers, switchers)
            parameters (name, generation, median, mean, lo_95, hi_95)

simulate.simulate_line(...)           -> SimulatedLine(history, truth)

Only fitting and `assess` import numba, PyMC and ArviZ.
"""
