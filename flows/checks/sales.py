"""Compares sales with the last published run's: what was lost, revised, or is far from the forecast."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from diffusion.calendar import Calendar, shift
from diffusion.formatting import amount, counted, stretch_name
from flows.checks.snapshot import Finding, Snapshot

TOTAL = ""  # in place of a generation's name

# A revision is ordinary up to this factor, or while it is this small beside its generation's best period.
_REVISED_FACTOR, _REVISED_SHARE = 1.5, 0.05
_MOST_REVISED = 0.15  # of all past figures together
_LOST_DIGIT = 5  # the least by which a figure falls when it loses one, allowing for a real rise
# A new figure is unusual this far beyond both the forecast's 95% range and the figures before it.
_BEYOND_RANGE, _BELOW_PAST, _ABOVE_PAST = 1.5, 2.0, 3.0
# Of the line's last or mean total, or of the launch's best period. A smaller surprise moves nothing.
_LEAST_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class SalesCheck:
    """`forecast` gives generation, period, median, lo_95 and hi_95 as the last published run had them."""

    file: str
    old: Snapshot
    new: Snapshot
    forecast: Callable[[], pd.DataFrame]
    generations: Collection[str]
    measure: str = "sales"
    is_catalogue: bool = False

    def findings(self) -> list[Finding]:
        if self.old.period != self.new.period:
            text = f"{self.file} now has a figure for each {self.new.period}, not each {self.old.period}."
            return [Finding("damage", "period", text)]
        changes = [*self._cut_off(), *self._lost(), *self._revised()]
        damage = [finding for finding in changes if finding.kind == "damage"]
        return damage or [*self._unusual(), *changes]

    @cached_property
    def _pairs(self) -> pd.DataFrame:
        """generation, period, old, new. Totals, if generations were renamed or the split came or went."""
        old, new = (side.sales.fillna({"generation": TOTAL}) for side in (self.old, self.new))
        is_listed = old["generation"].isin([*self.generations, TOTAL])
        if self.is_catalogue:
            old = old[is_listed]
        elif not is_listed.all() or old["generation"].eq(TOTAL).any() != new["generation"].eq(TOTAL).any():
            old, new = _totals(old), _totals(new)
        keys = ["generation", "period"]
        sides = {"old": old.groupby(keys)["units"].sum(), "new": new.groupby(keys)["units"].sum()}
        pairs = pd.concat(sides, axis=1).sort_index().reset_index()
        return pairs.assign(best=pairs.groupby("generation")["old"].transform("max"))

    @property
    def _lost_newline(self) -> bool:
        return self.old.ending == "ended" and self.new.ending in ("unended", "short")

    def _cut_off(self) -> Iterator[Finding]:
        """A file that was cut in its last line has lost its newline, and a figure or its last digits."""
        if not self._lost_newline:
            return
        if self.new.ending == "short":
            text = f"{self.file} seems to be cut off: its last line stops before its last figure."
            yield Finding("damage", "cut off", text)
            return
        pairs = self._pairs
        expected = pairs["old"].fillna(pairs.groupby("generation")["new"].shift())
        cut = pairs[(pairs["new"] * _LOST_DIGIT < expected) & pairs["old"].isna()]
        if len(cut):
            row = cut.loc[cut["period"].idxmax()]
            text = (
                f"{self.file} seems to be cut off: its last line is not ended, and {self._figure(row)} is "
                f"{_exactly(row['new'])}, after {_exactly(expected[row.name])} the {self.new.period} before."
            )
            yield Finding("damage", "cut off", text)

    def _lost(self) -> Iterator[Finding]:
        pairs = self._pairs
        lost = pairs[pairs["new"].isna() & (pairs["old"] != 0)]
        if lost.empty:
            return
        was, now = (pairs["period"][pairs[side].notna()] for side in ("old", "new"))
        gone = was[~was.isin(now)].drop_duplicates().sort_values()
        if len(gone) and lost["period"].max() < now.min() and len(gone) <= now[now > was.max()].nunique():
            text = f"{self.file} has moved on, and dropped its oldest {counted(len(gone), self.new.period)}."
            yield Finding("note", "lost", text)
        elif len(gone) and now.max() < was.max():
            text = (
                f"{self.file} has lost {counted(len(gone), self.new.period)}. It now ends with "
                f"{self._name(now.max())}, and the last published run had {self._name(was.max())}."
            )
            yield Finding("damage", "lost", text)
        else:
            row = lost.loc[lost["old"].abs().idxmax()]
            text = (
                f"{self.file} has lost {len(lost):,} of its {len(was):,} figures, such as "
                f"{self._figure(row)}, which was {_exactly(row['old'])}."
            )
            is_few = len(lost) < len(was) / 20
            is_slight = is_few and (lost["old"].abs() < _REVISED_SHARE * lost["best"]).all()
            yield Finding("note" if is_slight else "damage", "lost", text)

    def _revised(self) -> Iterator[Finding]:
        both = self._pairs.dropna(subset=["old", "new"])
        revised = both[~np.isclose(both["old"], both["new"], rtol=1e-6, atol=0)]
        if revised.empty:
            return
        old, new, size = revised["old"], revised["new"], (revised["new"] - revised["old"]).abs()
        # Late orders fill the newest period in, and so does a figure that is mended.
        best = np.maximum(revised["best"], 0 if self.is_catalogue else both["old"].max())
        is_filled_in = (revised["period"] == both["period"].max()) & (new > old) & (new <= _ABOVE_PAST * best)
        is_far = (np.maximum(old, new) > _REVISED_FACTOR * np.minimum(old, new)) & ~is_filled_in
        matters = (size > _REVISED_SHARE * revised["best"]) | (self._lost_newline & (new * _LOST_DIGIT < old))
        drastic = is_far & matters
        is_rewritten = size[~is_filled_in].sum() > _MOST_REVISED * both["old"].abs().sum()
        row = revised.loc[(size[drastic] if drastic.any() else size).idxmax()]
        change = f"{self._figure(row)} went from {_exactly(row['old'])} to {_exactly(row['new'])}"
        text = f"In {self.file}, {change}."
        if len(revised) > 1:
            text = f"In {self.file}, {len(revised):,} of {len(both):,} past figures were revised: {change}."
        yield Finding("damage" if drastic.any() or is_rewritten else "note", "revised", text)

    def _unusual(self) -> Iterator[Finding]:
        """An earlier finding stands for as long as its figure is the newest."""
        pairs = self._pairs
        newest = pairs[pairs["period"] == pairs["period"].max()]
        if newest["old"].equals(newest["new"]):
            yield from (item for item in self.old.findings if item.subject.startswith("figure "))
            return
        if (rows := self._surprises()).empty:
            return
        rows = rows.merge(self.forecast(), on=["generation", "period"])
        is_low = rows["is_low"] & (rows["new"] * _BEYOND_RANGE < rows["lo_95"])
        is_high = rows["is_high"] & (rows["new"] > _BEYOND_RANGE * rows["hi_95"])
        rows["miss"] = (rows["new"] - rows["median"]).abs()
        for side, beyond in (("below", is_low), ("above", is_high)):
            if len(far := rows[beyond & (rows["miss"] > _LEAST_SHARE * rows["scale"])]):
                row = far.loc[far["miss"].idxmax()]
                text = (
                    f"In {self.file}, {self._figure(row)} is unusual: {_exactly(row['new'])}, far {side} the "
                    f"{amount(row['median'])} that was forecast (95% range {amount(row['lo_95'])} to "
                    f"{amount(row['hi_95'])}). Check that it is right."
                )
                about = row["generation"] if self.is_catalogue else TOTAL
                yield Finding("unusual", f"figure {side} {about}", text)

    def _surprises(self) -> pd.DataFrame:
        """The new figures that are far from the period before, or that have none before them."""
        pairs, period = self._pairs.dropna(subset="new"), self.new.period
        rows = pairs.assign(is_new=pairs["old"].isna())
        if self.measure == "cumulative":
            rows["new"] = rows.groupby("generation")["new"].diff().fillna(rows["new"])
        if not self.is_catalogue and rows["generation"].ne(TOTAL).all():
            whole = rows.groupby("period", as_index=False).agg({"new": "sum", "is_new": "all"})
            rows = pd.concat([rows, whole.assign(generation=TOTAL)])
        figures = rows.set_index(["generation", "period"])["new"]
        rows = rows[rows["is_new"]].reset_index(drop=True)

        def earlier(periods: int, names: Any) -> pd.Series:
            wanted = pd.MultiIndex.from_arrays([names, shift(rows["period"], period, -periods)])
            return pd.Series(figures.reindex(wanted).to_numpy())

        lag = Calendar(pd.Timestamp(0), period).year_lag
        last, last_year = earlier(1, rows["generation"]), earlier(lag, rows["generation"])
        usual = np.fmax(last, last_year.where(rows["generation"] == TOTAL))
        scale = rows["best"]
        if not self.is_catalogue:
            scale = np.fmax(earlier(1, [TOTAL] * len(rows)), figures[TOTAL].mean())
        rows = rows.assign(
            is_low=~(rows["new"] * _BELOW_PAST >= usual),
            is_high=~(rows["new"] <= _ABOVE_PAST * usual),
            scale=scale.fillna(0),
        )
        is_slight = (rows["new"] - usual).abs() <= _LEAST_SHARE * rows["scale"]
        return rows[(rows["is_low"] | rows["is_high"]) & ~is_slight]

    def _figure(self, row: Any) -> str:
        whose = f"the figure of {row['generation']}" if row["generation"] else "the total"
        return f"{whose} for {self._name(row['period'])}"

    def _name(self, start: pd.Timestamp) -> str:
        return stretch_name(start, self.new.period)


def _totals(sales: pd.DataFrame) -> pd.DataFrame:
    """A total that the file gives comes before the sum of its generations."""
    is_given = sales["generation"] == TOTAL
    parts = sales[is_given | ~sales["period"].isin(sales["period"][is_given])]
    return parts.assign(generation=TOTAL)


def _exactly(value: float) -> str:
    return f"{value:,.10g}" if abs(value) < 1e10 else f"{value:,.0f}"
