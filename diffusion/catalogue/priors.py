"""The figures of the catalogue's priors. None depends on the unit of sales or the length of a period."""

from __future__ import annotations

import numpy as np

# The parts of the model that are fixed.
NU = 5.0
TIME_UNIT = 0.25  # of the window. p and q are per this much time
SHAPE_LIMITS = np.array([(-12.0, -12.0, -1.2), (5.0, 5.0, 1.4)])
OFFSET_SHARE = 0.01  # c, as a share of a launch's best period
SHARE_KNOTS = (0.003, 0.02, 0.1, 0.35, 1.0)  # shares of the best period, at which sigma is learned
MIN_SIGMA = 0.03
MAX_RHO = 0.8  # any more, and the errors would take over what is the curve's to describe

# Where the curves start. The launches soon outweigh these.
SIGMA, RHO, SIGMA_WEIGHT = 0.2, 0.3, 4.0
SHAPE = np.log([0.4, 1.0, 1.0])  # it peaks early, and sells most of its total within the window
THETA_SDS = np.array([1.0, 1.5, 1.2, 0.35])
THETA_WEIGHT = 1.0  # in launches

# gamma: the mean and standard deviation of each regressor's effect on log sales.
SEASON_SD = 0.15  # of the first harmonic; it falls with the square root of the order
SHORT_PERIOD_SD = 0.4
SUCCESSOR = (-0.5, 0.5)

# tau^2: its prior median, as a share of the launches' variance. Its log has a normal prior.
VARIANCE_SHARES = {"effect": 0.03, "attributes": 0.3, "words": 0.3, "signal": 0.1, "residual": 0.4}
LOG_VARIANCE_SD = 1.5
OVERLAP_SLOPE = -0.3  # on log size, when a whole earlier launch of the line is still to be sold
DRIFT_YEARS = 4.0  # over which the market's level forgets itself

PRICE_ELASTICITY = (-1.5, -0.3)  # an 80% range. A catalogue's prices cannot show it: dearer products differ
