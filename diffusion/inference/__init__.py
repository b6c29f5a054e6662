"""Samplers and estimators that the models share. None of them knows a model.

nuts             the No-U-Turn sampler, preconditioned and checked, and reweighting its draws
chains           the call to nutpie behind it
diagnostics      R-hat, effective sample size and divergences
smc              sequential Monte Carlo, with the evidence
optimise         modes by Levenberg-Marquardt
evidence         DIC, PSIS-LOO and bridge sampling
mixture          priors as mixtures of normals
mixture_kernel   their log density and gradient, in numba
jit              numba, with a disk cache that follows imports
"""
