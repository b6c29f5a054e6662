"""A backtest in a few words: how the method did against the better of the obvious guesses."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from diffusion.analysis import Analysis
from diffusion.formatting import past_launches

_VERDICTS = {
    1: "Better than the obvious guess",
    0: "No clear edge over the obvious guess",
    -1: "Worse than the obvious guess",
}
_NOTICEABLE = 0.05
_NARROW = 0.7  # of outcomes inside the 80% ranges


@dataclass(frozen=True)
class Record:
    """`miss` and `detail` read as one sentence."""

    verdict: str
    miss: str
    detail: str

    @property
    def evidence(self) -> str:
        return f"{self.miss} {self.detail}".strip()

    def __str__(self) -> str:
        return f"{self.verdict}. {self.evidence}"


def record_of(backtest: Analysis | None) -> Record:
    if backtest is None:
        return Record("Not tested here", "", "`launchcast backtest` scores this model on past launches.")
    if backtest.values["model"] is None or not backtest.tables["rows"]["actual"].sum() > 0:
        return Record(
            "Untested", "", "No past launch could be backtested, so allow for more than the range shows."
        )
    return (_of_catalogue if backtest.values.get("kind") == "catalogue" else _of_line)(backtest)


def _of_line(backtest: Analysis) -> Record:
    from diffusion.generations.backtest import PairedScores
    from diffusion.generations.summary.backtest import FEW_LAUNCHES
    from diffusion.generations.summary.phrases import MEMBER_NAMES
    from diffusion.generations.variants import BASELINES

    values, rows, model = backtest.values, backtest.tables["rows"], backtest.values["model"]
    own = rows[rows["model"] == model]
    shared = {name: rows[rows["model"] == name].merge(own[["cutoff", "period"]]) for name in BASELINES}
    guesses = {name: _miss(each) for name, each in shared.items() if name != model and len(each) == len(own)}
    miss, verdict = _miss(own), "Nothing to compare it with"
    evidence = f"a {values['period']} on the whole line over {past_launches(values['launches'])}"
    if guesses:
        best = min(guesses, key=guesses.__getitem__)
        paired = PairedScores.of(backtest.tables["by_launch"], model, best)
        verdict = _VERDICTS[_agreed(paired.sign, miss, guesses[best])]
        evidence += f", against {guesses[best]:.0%} for {MEMBER_NAMES[best]}"
        if paired.losing_streak:
            evidence += f", which won the last {paired.losing_streak}"
    held = backtest.tables["scores"].set_index("model")["coverage_80"][model]
    evidence += f". {_ranges(held)}"
    totals = backtest.tables.get("launch_totals")
    if totals is not None and len(totals := totals[totals["model"] == model]):
        inside = totals["actual"].between(totals["lo_80"], totals["hi_80"])
        evidence += f" For a launch's own total they held {inside.sum()} of {len(inside)}."
    if values["launches"] < FEW_LAUNCHES:
        verdict += ", on little evidence"
    return Record(verdict, f"Off by {miss:.0%}", evidence)


def _of_catalogue(backtest: Analysis) -> Record:
    from diffusion.catalogue.backtest import PairedErrors, log_errors
    from diffusion.catalogue.summary.backtest import BASELINE_NAMES, FEW_LAUNCHES

    model, count = backtest.values["model"], backtest.values["launches"]
    scores = backtest.tables["scores"].set_index("model")
    misses = scores["typical_miss"]
    best = min((name for name in BASELINE_NAMES if name != model), key=misses.__getitem__)
    sign = PairedErrors.of(log_errors(backtest.tables["launch_totals"]), model, best).sign
    verdict = _VERDICTS[_agreed(sign, misses[model], misses[best])]
    evidence = (
        f"for half of {past_launches(count)}, against "
        f"{1 + misses[best]:.2f} for {BASELINE_NAMES[best]}. {_ranges(scores['total_coverage_80'][model])}"
    )
    return Record(
        verdict + ", on little evidence" * (count < FEW_LAUNCHES),
        f"Within a factor of {1 + misses[model]:.2f}",
        evidence,
    )


def _agreed(sign: int, ours: float, theirs: float) -> int:
    """A verdict needs both the backtest's own `sign` and the two misses that are shown on its side."""
    return sign if sign * (theirs - ours) > _NOTICEABLE * theirs else 0


def _miss(rows: pd.DataFrame) -> float:
    return float((rows["median"] - rows["actual"]).abs().sum() / rows["actual"].sum())


def _ranges(held: float) -> str:
    return f"Its ranges held {held:.0%} of the time{', so allow for more' if held < _NARROW else ''}."
