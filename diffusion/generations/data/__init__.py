"""Tables to arrays: `history`, `screening`, `timeline`, `shape`, `amounts`, `covariates` and `design`."""
