"""From tables to arrays: `history`, then `timeline`, `amounts` and `covariates`, then a `design`."""
