"""The class of result that suits an analysis: a product line's, or a catalogue's."""

from __future__ import annotations

from diffusion.analysis import Analysis
from launchcast.results.backtest import BacktestResult
from launchcast.results.catalogue import (
    CatalogueBacktestResult,
    LaunchExplanationResult,
    LaunchResult,
)
from launchcast.results.explanation import ExplanationResult
from launchcast.results.forecast import ForecastResult


def is_of_catalogue(analysis: Analysis) -> bool:
    return analysis.values.get("kind") == "catalogue"


def forecast_result(analysis: Analysis, backtest: Analysis | None) -> ForecastResult:
    return (LaunchResult if is_of_catalogue(analysis) else ForecastResult)(analysis, backtest)


def backtest_result(analysis: Analysis) -> BacktestResult:
    return (CatalogueBacktestResult if is_of_catalogue(analysis) else BacktestResult)(analysis)


def explanation_result(analysis: Analysis) -> ExplanationResult:
    return (LaunchExplanationResult if is_of_catalogue(analysis) else ExplanationResult)(analysis)
