"""The adopters' network, read from the shape of an adoption curve (Dover, Goldenberg and Shapira).

model       the equations and the likelihood
priors      each law's parameters, as functions of standard normal coordinates
degrees     the families of degree distribution
kernels     the differential equation and its Kalman filter, compiled
data        a curve's periods, gaps and bins
slopes      the paper's estimator, which gives starting values
fit         modes, noise, posterior draws and evidence
forecast    the rest of the curve
backtest    forecasts from earlier cut-offs
estimates   posterior quantities and tables
clustering  what circles of friends do to those quantities
graph       a mapped network
simulate    agent-level cascades
checks      a fit against a mapped network and against simulation
summary     every sentence and warning
options     what a user can set
analysis    `analyse`, which runs all of it
"""
