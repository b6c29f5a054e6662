"""The exact adoption curve on a large random network, and a filter for one cascade's luck.

With degree generating function psi, outside influence p and influence q along each tie:

    d theta/dt = -q (theta - exp(-p t) psi'(theta) / psi'(1)),    share adopted = 1 - exp(-p t) psi(theta)

The code follows `exposure` = -log theta, the hazard that one tie has passed on so far.

A real cascade strays from this curve and stays astray: if a hub adopts early, all that follows comes sooner.
`luck` is the logarithm of the share of ties that lead to a non-adopter, less its expected value. Its
variance, and its covariance with each period's count, follow from the degrees, so an extended Kalman filter
can track it with no new parameter.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from diffusion.network.degrees import Degrees

_ROWS_PER_DOUBLING = 3
_TABLE_ROWS = 120
_MOST_STEPS = 200
_SPARE_STEPS = 300  # only absurd rates use these up, and need not be followed closely


class Cascade(NamedTuple):
    """One value of each parameter per distribution. `burst` people adopt at the launch."""

    network: Degrees
    p: np.ndarray
    q: np.ndarray
    market: np.ndarray
    burst: float = 0.0


class History(NamedTuple):
    """Counts over cells of `widths` periods. A cell's `dispersion` is NaN if it must not update the luck."""

    counts: np.ndarray
    widths: np.ndarray
    dispersion: np.ndarray


NO_HISTORY = History(np.empty(0), np.empty(0), np.empty(0))


def expected_adopters(cascade: Cascade, periods: int) -> np.ndarray:
    """Expected adopters in each period from the launch: a row per distribution."""
    return follow(cascade, NO_HISTORY, np.zeros((len(cascade.p), periods)))[0]


def follow(
    cascade: Cascade, history: History, shocks: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's expected count given the earlier counts, and the variance that luck adds to it.

    After the history, the cascade runs on for one period per column of `shocks`, which are standard
    normal draws.
    """
    future = np.empty((len(cascade.p), 0)) if shocks is None else shocks
    widths = np.concatenate([history.widths, np.ones(future.shape[1])])
    dispersion = np.concatenate([np.nan_to_num(history.dispersion), np.ones(future.shape[1])])
    expected = np.zeros((len(cascade.p), len(widths)))
    variance = np.zeros_like(expected)
    network, p, q, market, burst = cascade
    # Fresh, writable copies give every call the same types, so numba compiles once.
    inputs = (network.degrees, network.shares, p, q, market, history.counts, widths, dispersion, future)
    degrees, shares, p, q, market, counts, widths, dispersion, future = (
        np.array(array, float, order="C") for array in inputs
    )
    _follow(
        degrees, shares, p, q, market, float(burst), counts, widths, dispersion, future, expected, variance
    )
    return expected, variance


# No fast math here: it rounds differently from one process to the next, and a seed must fix the result.
@njit(cache=True, error_model="numpy")
def _tabulate(degrees: np.ndarray, shares: np.ndarray, last_exposure: float, table: np.ndarray) -> int:
    """Fill rows of (exposure, log psi, log theta psi'/psi'(1), E k, E k^2/E k, E k^3/E k) among non-adopters.

    Exposure doubles every third row, so each row's exponentials are the squares of an earlier row's.
    """
    cells = len(degrees)
    first = 0.05 / degrees[cells - 1]
    decay = np.empty((_ROWS_PER_DOUBLING, cells))
    mean = 1.0
    for row in range(_TABLE_ROWS):
        exposure = first * 2.0 ** ((row - 1) / _ROWS_PER_DOUBLING) if row else 0.0
        lane = row % _ROWS_PER_DOUBLING
        if row <= _ROWS_PER_DOUBLING:
            for cell in range(cells):
                decay[lane, cell] = math.exp(-exposure * degrees[cell])
        else:
            for cell in range(cells):
                decay[lane, cell] = max(decay[lane, cell], 1e-60) ** 2
        people = ties = squares = cubes = 0.0
        for cell in range(cells):
            weight, degree = shares[cell] * decay[lane, cell], degrees[cell]
            people += weight
            ties += weight * degree
            squares += weight * degree * degree
            cubes += weight * degree * degree * degree
        if row == 0:
            mean = ties
        table[row, 0] = exposure
        table[row, 1] = math.log(people)
        table[row, 2] = math.log(ties / mean)
        table[row, 3] = ties / people
        table[row, 4] = squares / ties
        table[row, 5] = cubes / ties
        if row and (exposure > last_exposure or ties < 1e-20):
            return row + 1
    return _TABLE_ROWS


@njit(cache=True, error_model="numpy")
def _look_up(
    table: np.ndarray, rows: int, row: int, exposure: float
) -> tuple[int, float, float, float, float, float]:
    """The row found from the hint `row`, then the table's five functions at `exposure`."""
    while row < rows - 2 and exposure > table[row + 1, 0]:
        row += 1
    while row > 0 and exposure < table[row, 0]:
        row -= 1
    width = table[row + 1, 0] - table[row, 0]
    beyond = max(exposure - table[row + 1, 0], 0.0)
    x = (exposure - beyond - table[row, 0]) / width
    # Cubic Hermite interpolation: columns 3 and 4 are minus the slopes of columns 1 and 2.
    rise, left, right = x * x * (3 - 2 * x), width * x * (1 - x) ** 2, width * x * x * (x - 1) + beyond
    after = row + 1
    return (
        row,
        table[row, 1] * (1 - rise) + table[after, 1] * rise - left * table[row, 3] - right * table[after, 3],
        table[row, 2] * (1 - rise) + table[after, 2] * rise - left * table[row, 4] - right * table[after, 4],
        table[row, 3] * (1 - x) + table[after, 3] * x,
        table[row, 4] * (1 - x) + table[after, 4] * x,
        table[row, 5] * (1 - x) + table[after, 5] * x,
    )


@njit(cache=True, error_model="numpy")
def _follow(
    degrees: np.ndarray,
    shares: np.ndarray,
    outside: np.ndarray,
    influence: np.ndarray,
    market: np.ndarray,
    burst: float,
    counts: np.ndarray,
    widths: np.ndarray,
    dispersion: np.ndarray,
    shocks: np.ndarray,
    expected: np.ndarray,
    variance: np.ndarray,
) -> None:
    table = np.empty((_TABLE_ROWS, 6))
    duration = 0.0
    for cell in range(len(widths)):
        duration += widths[cell]
    for draw in range(len(market)):
        p, q, waiting = outside[draw], influence[draw], market[draw] - burst
        rows = _tabulate(degrees[draw], shares[draw], q * duration, table)
        row = min(rows, 0)  # a literal 0 would make numba compile _look_up twice
        exposure, luck, start, spare = 0.0, math.log(waiting / market[draw]), 0.0, _SPARE_STEPS
        ee = el = ll = 0.0  # covariances of exposure (e), luck (l) and the period's count (c)
        for cell in range(len(widths)):
            width, sudden = widths[cell], burst if cell == 0 else 0.0
            spare += 2
            row, log_left, log_ties, degree, neighbour, square = _look_up(table, rows, row, exposure)
            log_start, elapsed, ec, lc, cc = log_left, 0.0, 0.0, 0.0, 0.0
            while elapsed < width - 1e-9:
                now = start + elapsed
                # The share of unused ties that lead to a non-adopter.
                open_share = math.exp(min(log_ties + 2 * exposure + luck - p * now, 0.0))
                pace = q * math.sqrt(open_share) * (neighbour + 1)
                shortest = width / _MOST_STEPS if spare > 0 else width
                step = min(width - elapsed, max(0.5 / (pace + 1e-9), shortest))
                spare -= 1

                slope = total = q * (1 - open_share)
                middle_open, middle_neighbour, middle_square = open_share, neighbour, square
                for stage in range(3):  # classical Runge-Kutta
                    reach = step if stage == 2 else step / 2
                    trial = exposure + reach * slope
                    row, _, log_ties, _, neighbour, square = _look_up(table, rows, row, trial)
                    open_share = math.exp(min(log_ties + 2 * trial + luck - p * (now + reach), 0.0))
                    slope = q * (1 - open_share)
                    total += slope if stage == 2 else 2 * slope
                    if stage == 1:
                        middle_open, middle_neighbour, middle_square = open_share, neighbour, square
                exposure += step * total / 6
                elapsed += step
                degree_before = degree
                row, log_left, log_ties, degree, neighbour, square = _look_up(table, rows, row, exposure)

                # Half of the step's noise enters before the linearised dynamics, and half after.
                left = waiting * math.exp(log_left - log_start - p * elapsed)
                contact = q * (1 - middle_open)
                jumps = p * middle_neighbour + contact * (
                    middle_square - 4 * middle_open * (middle_neighbour - 1)
                )
                luck_noise = step / 2 * jumps / (left * degree + 1)
                shared_noise = -step / 2 * (p + contact * (middle_neighbour - 2 * middle_open))
                shared_noise *= left * degree / (left * degree + 1)
                ll += luck_noise
                lc += shared_noise
                half_growth = math.exp(min(q * middle_open * (middle_neighbour - 2) * step / 2, 1.0))
                e_from_e, e_from_l = half_growth**2, -q * middle_open * step * half_growth
                c_from_e, c_from_l = left * (degree * e_from_e - degree_before), left * degree * e_from_l
                with_e, with_l = c_from_e * ee + c_from_l * el + ec, c_from_e * el + c_from_l * ll + lc
                cc += c_from_e * (with_e + ec) + c_from_l * (with_l + lc)
                ec, lc = e_from_e * with_e + e_from_l * with_l, with_l + shared_noise
                ee = e_from_e**2 * ee + 2 * e_from_e * e_from_l * el + e_from_l**2 * ll
                el = e_from_e * el + e_from_l * ll
                ll += luck_noise

            start += width
            hazard = -math.expm1(min(log_left - log_start - p * width, -1e-14))
            mean = waiting * hazard
            expected[draw, cell], variance[draw, cell] = mean + sudden, max(cc, 0.0)
            spread = dispersion[cell] * mean * (1 - hazard) + max(cc, 0.0) + 1e-9
            if cell < len(counts):
                count = counts[cell] - sudden
            else:
                count = min(mean + math.sqrt(spread) * shocks[draw, cell - len(counts)], waiting)
            waiting = max(waiting - count, 0.0)
            if dispersion[cell] == 0:
                continue

            surprise = (count - mean) / spread
            log_open = min(log_ties + 2 * exposure + luck - p * start, 0.0)
            exposure = max(exposure + ec * surprise, exposure / 4)
            row, _, log_ties, _, _, _ = _look_up(table, rows, row, exposure)
            # A linear update must not take away more adopters' ties than there are.
            luck = min(luck + lc * surprise, log_open / 4 - log_ties - 2 * exposure + p * start)
            ee, ll = max(ee - ec * ec / spread, 0.0), max(ll - lc * lc / spread, 0.0)
            el = max(min(el - ec * lc / spread, math.sqrt(ee * ll)), -math.sqrt(ee * ll))
