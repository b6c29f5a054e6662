"""From tables to arrays: `history`, then `timeline` and `covariates`, then the `design` of one model."""
