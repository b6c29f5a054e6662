"""A log density written in numba with its own gradient, reached through a function pointer.

The pointer travels as data, so one compiled PyMC graph serves every model, and each density is compiled
once per machine and then read from numba's cache.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

_VECTOR = numba.float64[::1]
_SIGNATURE = numba.float64(_VECTOR, _VECTOR, _VECTOR)


class Density:
    """Decorates `function(theta, data, gradient) -> float`, the log of prior times likelihood.

    All three arguments are flat float64 arrays. `theta` is unconstrained, and scaled so that no prior's
    standard deviation is far above one. The function adds its derivatives to `gradient`, which arrives
    zeroed, and writes to nothing else. It must not raise: return `-inf` or NaN for an impossible point.
    """

    def __init__(self, function: Callable[[np.ndarray, np.ndarray, np.ndarray], float]) -> None:
        self.function = function

    @cached_property
    def _compiled(self) -> Any:
        return numba.cfunc(_SIGNATURE, cache=True, error_model="numpy")(self.function)

    @property
    def address(self) -> int:
        return self._compiled.address

    def __call__(self, theta: np.ndarray, data: np.ndarray) -> tuple[float, np.ndarray]:
        """The log density and its gradient."""
        gradient = np.zeros(len(theta))
        theta, data = (np.require(array, np.float64, ["C", "W"]) for array in (theta, data))
        return _evaluate(self.address, theta, data, gradient), gradient

    def pack(self, data: np.ndarray, centre: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """All that `whitened` needs, as one vector. An address is below 2^53, so a float holds it exactly."""
        return np.concatenate([[self.address, len(centre)], centre, scale.T.ravel(), scale.ravel(), data])


def _call_by_address(_context: Any, address: Any, theta: Any, data: Any, gradient: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [context.get_value_type(_VECTOR)] * 3)
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), arguments[1:])

    return numba.float64(numba.int64, theta, data, gradient), generate


_call: Any = intrinsic(_call_by_address)


@numba.njit(cache=True)
def _evaluate(address: int, theta: np.ndarray, data: np.ndarray, gradient: np.ndarray) -> float:
    return _call(address, theta, data, gradient)


# Fast math, which a caller would pass down, makes the last bits depend on memory addresses, and so the draws.
@numba.njit(cache=True, fastmath=False)
def whitened(point: np.ndarray, packed: np.ndarray) -> np.ndarray:
    """The gradient and, last, the log density at theta = centre + scale @ point.

    Coordinates of `point` beyond the model's own are standard normal padding, which lets models of
    different sizes share one compiled graph.
    """
    size = int(packed[1])
    result, theta, gradient = np.zeros(len(point) + 1), np.zeros(size), np.zeros(size)
    for row in range(size):
        theta[row] = packed[2 + row]
    # Both products add a row at a time, which vectorises without reordering any sum.
    for column in range(size):
        scale, step = packed[2 + size * (column + 1) :], point[column]
        for row in range(size):
            theta[row] += scale[row] * step
    value = _call(int(packed[0]), theta, packed[2 + size * (2 * size + 1) :], gradient)
    for row in range(size):
        scale, slope = packed[2 + size * (size + row + 1) :], gradient[row]
        for column in range(size):
            result[column] += scale[column] * slope
    for spare in range(size, len(point)):
        value -= 0.5 * point[spare] ** 2
        result[spare] = -point[spare]
    result[-1] = value
    return result
