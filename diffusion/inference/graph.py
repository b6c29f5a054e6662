"""The PyMC model around a `Density`, and its compilation by nutpie."""

import threading
from functools import cache
from typing import Any

import numba
import numpy as np
import nutpie
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import numba_funcify

from diffusion.inference.density import whitened

_SMALLEST_GRAPH = 96
_COMPILING = threading.Lock()


class LogDensity(Op):
    """Returns the log density and its gradient together, so that a leapfrog step evaluates it once."""

    __props__ = ()

    def make_node(self, *inputs: Any) -> Apply:
        point, packed = map(pt.as_tensor_variable, inputs)
        return Apply(self, [point, packed], [pt.dscalar(), point.type()])

    def perform(self, node: Apply, inputs: Any, output_storage: Any) -> None:
        result = whitened(*map(np.ascontiguousarray, inputs))
        output_storage[0][0], output_storage[1][0] = np.asarray(result[-1]), result[:-1]

    def grad(self, inputs: Any, output_grads: Any) -> list[Any]:
        _, gradient = self.make_node(*inputs).outputs
        return [output_grads[0] * gradient, pytensor.gradient.grad_undefined(self, 1, inputs[1])]


@numba.njit(cache=True, fastmath=False)
def _log_density(point: np.ndarray, packed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    result = whitened(point, packed)
    return np.array(result[-1]), result[:-1]


@numba_funcify.register(LogDensity)
def _funcify(op: LogDensity, **_: Any) -> Any:
    return _log_density


def pymc_model(size: int, packed: np.ndarray) -> pm.Model:
    """The model over `size` whitened coordinates, for a vector made by `Density.pack`."""
    with pm.Model() as model:
        point = pm.Flat("point", shape=size)
        value, _ = LogDensity().make_node(point, pm.Data("packed", packed)).outputs
        pm.Potential("log_density", value)
    return model


def compiled_model(size: int) -> Any:
    """A compiled graph with room for `size` parameters. Give it a model with `with_data(packed=...)`."""
    room = _SMALLEST_GRAPH
    while room < size:
        room *= 2
    with _COMPILING:
        return _compile(room)


@cache
def _compile(room: int) -> Any:
    # Without this, PyTensor would start a C++ compiler for the one line that draws starting points.
    with pytensor.config.change_flags(cxx="", mode="FAST_COMPILE"):
        return nutpie.compile_pymc_model(pymc_model(room, np.zeros(2)))
