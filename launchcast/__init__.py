"""Forecast a product's next launch from forum comments and earlier generations' sales.

The names in `__all__` are the public API. Each loads on first use, because the libraries behind them
take seconds to import.
"""

from importlib import import_module
from typing import Any

__version__ = "1.1.0"

_HOMES = {
    "InputError": "storage.errors",
    "Project": "launchcast.api.project",
    "Result": "launchcast.results.base",
    "backtest": "launchcast.api.evaluation",
    "backup": "launchcast.api.keeping",
    "compare": "launchcast.api.evaluation",
    "demo": "launchcast.api.demo",
    "explain": "launchcast.api.evaluation",
    "forecast": "launchcast.api.forecasting",
    "forget": "launchcast.api.keeping",
    "init": "launchcast.api.init",
    "network": "launchcast.api.network",
    "posterior": "launchcast.api.bayesian",
    "pymc_model": "launchcast.api.bayesian",
    "read": "launchcast.api.read",
    "restore": "launchcast.api.keeping",
    "run": "launchcast.api.forecasting",
    "schedule": "launchcast.api.schedule",
    "serve": "launchcast.api.serve",
    "social": "launchcast.api.social",
    "sources": "launchcast.api.sources",
    "topics": "launchcast.api.topics",
    "viral": "launchcast.api.viral",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'launchcast' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
