"""A catalogue of launches: each one's sales, from what launches like it have sold. Start with `model`.

data           plans, sales and signals as of a day; the form in which comments come in
priors, model  the priors' figures, and the equations
curves         each launch's curve from its own sales, and what the curves share
effects        attributes, season, line, comments and signals as groups of regressors
hierarchy      the Gaussian process over launches
refits, fit    when the model is refitted, and what it then says of a launch
fitter         fits for many launches at once, with a hook for caching
predict        draws of sales, updated by the launch's own
baselines      a typical launch, and the line's last
calibration    the correction of the ranges on earlier folds
forecast       all of those together
backtest, drivers, scenarios   its record, why it is what it is, and what-ifs
summary/       every sentence and warning
simulate       catalogues with a known truth
variants       the models' names
"""
