"""The viral branching model of van der Lans, van Bruggen, Eliashberg and Wierenga (2010).

model       the equations, the parameters and the likelihoods
moments     the exact mean and covariance under constant parameters
priors      every prior
data/       a log, and what it shows at one moment
fit/        posterior draws of the parameters
forecast    the process run forward from those draws
trajectory  a forecast's trend, peak and end
planning    the effect of extra mails and clicks, and the best way to buy them
curves      simple curves through reach: Bass, and the recent pace
ensemble    the default forecast, which blends the model with those curves
folds       the blend's weights, from the campaign's earlier days
backtest    forecasts from earlier cut-offs, against the paper's benchmarks
summary     every sentence and warning
options     what a user can set
analysis    `analyse`, which runs all of it
simulate    an event-by-event simulator

Time is counted in days from the midnight before a log's first event.
"""
