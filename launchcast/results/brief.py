"""A forecast's answer, for the terminal and the top of a page: how many, why, and how far to trust it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from diffusion.analysis import Analysis
from diffusion.formatting import amount, chance_text, counted, signed, step_text, steps_between, stretch_name
from launchcast.results.record import Record, record_of

_MOST_MOVES = 3
_NOTICEABLE = 0.005
# Of the 200 words in a report's brief, the headings and the chart's labels leave these.
_WORDS = 120


@dataclass(frozen=True)
class Change:
    """A what-if's figures for one subject, as they are shown: `planned` and `step` add up to `changed`."""

    subject: str
    planned: str
    step: str
    changed: str
    low: str
    high: str


@dataclass(frozen=True, eq=False)
class Brief:
    forecast: Analysis
    backtest: Analysis | None

    @cached_property
    def _own(self) -> Mapping[str, float] | None:
        """The generation's own total, if it is a part of the line's."""
        parts = self.forecast.tables["horizon_by_generation"]
        own = parts[parts["generation"] == self.forecast.values["generation"]]
        if self.forecast.values["phase"] == "pre-launch":
            own = own[own["hi_95"] > 0]
        return own.iloc[0].to_dict() if len(own) and len(parts) > 1 else None

    @property
    def total(self) -> Mapping[str, float]:
        return self.forecast.values["horizon_total"] if self._own is None else self._own

    @property
    def line_total(self) -> Mapping[str, float] | None:
        """The whole line's, where `total` is only a part of it."""
        return None if self._own is None else self.forecast.values["horizon_total"]

    @property
    def is_of_launch(self) -> bool:
        """False where the model forecasts only the line, or the launch comes after the horizon."""
        names = self.forecast.tables["horizon_by_generation"]["generation"].tolist()
        return self._own is not None or names == [self.forecast.values["generation"]]

    @property
    def subject(self) -> str:
        return self.forecast.values["generation"] if self.is_of_launch else "The whole line"

    @property
    def launch(self) -> str:
        values = self.forecast.values
        return f"{'launching' if values['phase'] == 'pre-launch' else 'launched'} on {values['launch']}"

    @property
    def unit(self) -> str:
        values = self.forecast.values
        return values["unit"] + " in use" * (values["measure"] == "in_use")

    @property
    def span(self) -> str:
        """The time that `total` covers, to begin a sentence."""
        values, periods = self.forecast.values, self.forecast.tables["total"]["period"]
        if values["measure"] == "in_use" or self._launches_later:
            return f"By the end of {stretch_name(periods.iloc[-1], values['period'])}"
        if values.get("age") == 0:
            return f"In its first {counted(values['horizon'], values['period'])}"
        return f"In {self._stretch}"

    @property
    def _stretch(self) -> str:
        values = self.forecast.values
        return stretch_name(
            self.forecast.tables["total"]["period"].iloc[0], values["period"], values["horizon"]
        )

    @property
    def _launches_later(self) -> bool:
        """Whether the line's forecast begins a period or more before the generation's."""
        launch = pd.Timestamp(self.forecast.values["launch"])
        periods = self.forecast.tables["total"]["period"]
        return self._own is not None and (periods <= launch).sum() > 1

    @property
    def context(self) -> str | None:
        """What stands beside `total`: the whole line's, or what a catalogue's launch has sold already."""
        if sold := self.forecast.values.get("sold_so_far"):
            return f"That is on top of the {amount(sold)} sold so far."
        line = self.line_total
        if line is None or all(
            amount(line[name]) == amount(self.total[name]) for name in ("median", "hi_80")
        ):
            return None
        values = self.forecast.values
        when = f", in {self._stretch}" if self._launches_later and values["measure"] != "in_use" else ""
        text = (
            f"The whole line{when}: {amount(line['median'])} ({amount(line['lo_80'])} to "
            f"{amount(line['hi_80'])})."
        )
        if values.get("split_is_estimated"):
            text += " Your sales are a total, so the split is an estimate."
        return text

    @cached_property
    def moves(self) -> list[tuple[str, str]]:
        """A figure to start from, what moved the forecast most, and the rest. They add up to `total`."""
        values, tables = self.forecast.values, self.forecast.tables
        if "reference" in values and self.is_of_launch:
            name, start, effects = values["reference"], values["reference_total"], tables["drivers"]
        elif values.get("typical_total"):
            name, start, effects = "A typical launch", values["typical_total"], tables["effects"]
        else:
            return []
        sizes = np.abs(np.log(effects["factor"].clip(lower=1e-9)))
        largest = effects.loc[sizes[sizes >= _NOTICEABLE].nlargest(_MOST_MOVES).index.sort_values()]
        steps = steps_between([start, *(start * largest["factor"].cumprod()), self.total["median"]])
        labels = zip([*largest["label"], "everything else"], steps, strict=True)
        return [(name, amount(start)), *((label, step_text(step)) for label, step in labels if step)]

    @cached_property
    def record(self) -> Record:
        return record_of(self.backtest)

    @property
    def changes(self) -> list[Change]:
        """A what-if's: for the subject, then for the whole line if that is more."""
        if (what_if := self.forecast.values.get("what_if")) is None:
            return []
        differences = {"The whole line": what_if["difference"]}
        if self.is_of_launch:
            own = {self.subject: what_if["generation_difference"]}
            differences = own if self.line_total is None else own | differences
        return [_change(subject, difference) for subject, difference in differences.items()]

    @property
    def decisions(self) -> list[str]:
        values, texts = self.forecast.values, []
        if build := values.get("build"):
            texts.append(
                f"Build {amount(build['units'])} {values['unit']} of "
                f"{build['generation'] or 'the whole line'}. The chance of running out is then "
                f"{chance_text(build['chance_of_running_out'])}."
            )
        if target := values.get("target"):
            texts.append(
                f"The chance of more than {target['target']:,.10g} {self.unit} for "
                f"{target['generation'] or 'the whole line'} is {chance_text(target['chance'])}."
            )
        return texts

    def warnings_that_fit(self, warnings: list[str]) -> list[str]:
        """The first few, as far as a brief of one page has words to spare."""
        # The subject is also named twice in the chart.
        texts = [*[self.subject] * 3, self.span, self.context or "", str(self.record), *self.decisions]
        used = len(" ".join([*texts, *(" ".join(move) for move in self.moves)]).split())
        running = used + np.cumsum([len(text.split()) for text in warnings])
        return warnings[: int(np.sum(running <= _WORDS))]

    def lines(self) -> list[str]:
        """As a terminal shows it."""
        total, values = self.total, self.forecast.values
        subject = f"{self.subject}, {self.launch}" if self.is_of_launch else self.subject
        lines = [
            f"{subject}: about {amount(total['median'])} {self.unit}",
            f"{self.span}. 4 times in 5, between {amount(total['lo_80'])} and {amount(total['hi_80'])}.",
            self.context,
        ]
        if self.moves and not self.changes:
            (name, start), *steps = self.moves
            moved = "".join(f", {step} for {label}" for label, step in steps)
            lines.append(f"{name}: {start}{moved}.")
        if self.changes:
            lines.append(f"If {values['what_if']['scenario']}:")
        lines += [
            f"  {change.subject}: {change.changed}, against {change.planned} as planned ({change.step}; 4 "
            f"times in 5, {change.low} to {change.high})."
            for change in self.changes
        ]
        lines += ["  " * bool(self.changes) + text for text in self.decisions]
        return [*filter(None, lines), str(self.record)]


def _change(subject: str, difference: Mapping[str, float]) -> Change:
    planned, changed = difference["base"], difference["scenario"]
    [step] = steps_between([planned, changed])
    low, high = (signed(difference[bound]) for bound in ("lo_80", "hi_80"))
    return Change(subject, amount(planned), step_text(step), amount(changed), low, high)
