"""Toubia, Goldenberg and Garcia's diffusion models, fitted to first purchases and a word-of-mouth survey.

data        first purchases and survey answers, cleaned
priors      the model's variants, their parameters and their priors
model       the equations, in PyMC: the specification, which no fit imports
kernels/    the same log posterior and its gradient, in numba
checks      the posterior predictive check of a survey's answers
fit         sampling, the choice between variants, and the survey's weight
estimates   quantities derived from the posterior
forecast    the posterior predictive distribution of future purchases
backtest    every model's scores on held-out periods
summary     the sentences and warnings that users read
analysis    all of the above, for one launch
simulate    launches and surveys with known parameters
"""
