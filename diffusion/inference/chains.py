"""Runs nutpie's chains on a Python function, without two overheads that would each outweigh a fit."""

from __future__ import annotations

import ctypes
import sys
import threading
from collections.abc import Callable
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np
import pyarrow

_GIL_WAS_HELD = 0  # PyGILState_LOCKED


def run_chains(
    log_density: Callable[[np.ndarray], tuple[float, np.ndarray]],
    size: int,
    *,
    draws: int,
    tune: int,
    **settings: Any,
) -> tuple[np.ndarray, int]:
    """The draws after warm-up as (chains, draws, size), and how many of them diverged.

    `log_density` returns its gradient too. Chains start near zero. `settings` go to `nutpie.sample`.
    """
    nutpie = _import_nutpie()
    model = nutpie.compiled_pyfunc.from_pyfunc(
        size,
        make_logp_fn=lambda: log_density,
        make_expand_fn=lambda *_: _Recorder(tune + draws),
        expanded_dtypes=[np.dtype(float)],
        expanded_shapes=[(size,)],
        expanded_names=["z"],
        # Not zero itself, which may be the mode: nutpie refuses a start whose gradient has a zero.
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).uniform(-1, 1, size),
    )
    # One core, because chains side by side would only queue for Python's lock.
    trace = nutpie.sample(
        model, draws=draws, tune=tune, cores=1, progress_bar=False, return_raw_trace=True, **settings
    )
    points, statistics = trace.get_arrow_trace()
    if sum(chain.num_rows for chain in points) < settings["chains"] * (tune + draws):
        raise KeyboardInterrupt  # nutpie catches it, and returns what it has
    z = np.array([pyarrow.array(chain.column("z")).flatten() for chain in points])
    divergences = sum(chain.column("diverging").to_numpy()[tune:].sum() for chain in statistics)
    return z.reshape(len(points), -1, size)[:, tune:], int(divergences)


class _Recorder:
    """Called with each of a chain's draws. From the first to the last it keeps the thread known to Python.

    Python would otherwise make and free a thread state for each call from nutpie's thread, which takes about
    as long as the call's own work.
    """

    def __init__(self, draws: int) -> None:
        self._remaining = draws
        self._thread: int | None = None

    def __call__(self, z: np.ndarray) -> dict[str, np.ndarray]:
        self._remaining -= 1
        if self._thread is None:
            self._thread = threading.get_ident()
            ctypes.pythonapi.PyGILState_Ensure()
        if self._remaining == 0 and self._thread == threading.get_ident():
            ctypes.pythonapi.PyGILState_Release(_GIL_WAS_HELD)
        return {"z": z}


class _DeferredArviz(ModuleType):
    """Stands in for ArviZ while nutpie is imported, and hands on to the real one afterwards."""

    def __getattr__(self, name: str) -> Any:
        if sys.modules.get("arviz") is not self:
            return getattr(import_module("arviz"), name)
        if name == "InferenceData":  # in nutpie's annotations
            return object
        raise AttributeError(name)


@cache
def _import_nutpie() -> ModuleType:
    """nutpie imports ArviZ, which takes longer than a whole fit, and which a raw trace does not need."""
    stand_in = _DeferredArviz("arviz")
    sys.modules.setdefault("arviz", stand_in)
    try:
        return import_module("nutpie")
    finally:
        if sys.modules["arviz"] is stand_in:
            del sys.modules["arviz"]
