"""Expected sales from parameters: Jiang and Jain's generations, with the extended model's additions.

    A_g = (m_g + u_g A_{g-1}) F_g        everyone who has reached generation g
    sales = (increase in A_g) x kept,    units in use = A_g x kept,    kept = (1 - F) / (1 - F + c F)

F in `kept` is the successor's curve. In the paper u = c = 1. Arrays are (draws, waves, periods).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from diffusion.bass import bass_share
from diffusion.generations.data.design import Design, Parameters

FASTEST_FADE = 8.0  # per cycle. Any faster and it would mimic the launch burst


@dataclass(frozen=True)
class Curves:
    new: np.ndarray  # m
    carried: np.ndarray  # u
    ages: np.ndarray  # effective age X, at the periods' edges
    share: np.ndarray  # F, at the edges
    reached: np.ndarray  # A, at the edges
    kept: np.ndarray  # times the season
    is_stock: bool

    @property
    def sales(self) -> np.ndarray:
        return np.maximum(np.diff(self.reached), 0.0) * self.kept

    @property
    def expected(self) -> np.ndarray:
        """What the history measures: sales, or units in use."""
        return self.reached[:, :, 1:] * self.kept if self.is_stock else self.sales

    def buyers(self) -> dict[str, np.ndarray]:
        """Sales by where the buyers came from (eqs. 11 and 12). The three add up to `sales`."""
        earlier = np.zeros_like(self.reached)
        earlier[:, 1:] = self.reached[:, :-1] * self.carried[:, 1:, None]
        adopting = np.maximum(np.diff(self.share), 0.0)
        return {
            "new_buyers": self.new[:, :, None] * adopting * self.kept,
            "leapfroggers": np.maximum(np.diff(earlier), 0.0) * self.share[:, :, 1:] * self.kept,
            "switchers": earlier[:, :, :-1] * adopting * self.kept,
        }


def logistic(value: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-value))


def curves(
    design: Design,
    parameters: Parameters,
    *,
    first: int = 0,
    opening_ages: np.ndarray | None = None,
    rate_terms: dict[str, np.ndarray] | None = None,
) -> Curves:
    """From period `first`, when the waves' effective ages were `opening_ages`, to the design's last."""
    extended = design.settings.extended
    p, q = np.exp(parameters["p"])[:, :, None], np.exp(parameters["q"])[:, :, None]
    edges = design.ages[:, first:]
    steps = np.diff(edges) * np.ones_like(q)
    if extended:
        # The clock slows with age, and is scaled to read one cycle after one cycle.
        cycle = design.timeline.cycle
        fade = FASTEST_FADE / cycle * logistic(parameters["fade"])[:, :, None]
        steps *= fade * cycle / np.log1p(fade * cycle) / (1 + fade * (edges[:, 1:] + edges[:, :-1]) / 2)
        steps += np.exp(parameters["burst"])[:, :, None] * cycle * design.burst[:, first:]
    pushes = [
        parameters[f"effect:{name}"][:, :, None] * term[:, first:]
        for name, term in (design.rate_terms if rate_terms is None else rate_terms).items()
        if term[:, first:].any()
    ]
    ages = np.zeros((*steps.shape[:2], steps.shape[2] + 1))
    np.cumsum(steps * np.exp(sum(pushes)), axis=2, out=ages[:, :, 1:])
    if opening_ages is not None:
        ages[:, : opening_ages.shape[1]] += opening_ages[:, :, None]
    share = bass_share(ages, p, q)

    new, carried = _new_and_carried(design, parameters)
    reached = new[:, :, None] * share
    for wave in range(1, design.waves):
        reached[:, wave] += carried[:, wave, None] * reached[:, wave - 1] * share[:, wave]

    kept = np.ones_like(steps)
    successor = share[:, 1:, 1:]
    displacement = np.exp(parameters["displacement"])[:, :, None] if extended else 1.0
    kept[:, :-1] = (1 - successor) / (1 - successor + displacement * successor)
    if extended and not design.timeline.is_stock:
        kept[:, :-1] = 1 - np.diff(edges[1:]) * (1 - kept[:, :-1])  # none is lost before the successor's day
    if "season" in parameters:
        kept *= np.exp(parameters["season"] @ design.season_basis[first:].T)[:, None]
    return Curves(new, carried, ages, share, reached, kept, design.timeline.is_stock)


def markets(design: Design, parameters: Parameters) -> np.ndarray:
    """The paper's m, or in the extended model each wave's whole market, upgraders included.

    The extended model's `size` is the part of that market reached in one cycle, which sales pin down well.
    """
    size = np.exp(parameters["size"])
    if not design.settings.extended:
        return size
    age = design.timeline.cycle * (1 + np.exp(parameters["burst"]))
    return size / bass_share(age, np.exp(parameters["p"]), np.exp(parameters["q"]))


def _new_and_carried(design: Design, parameters: Parameters) -> tuple[np.ndarray, np.ndarray]:
    """Each wave's new buyers m, and the share u of its predecessor's buyers who move on to it.

    Upgraders are a share of the smaller of the two markets, so a line can shrink.
    """
    new = markets(design, parameters)
    carried = np.ones_like(new)
    if design.settings.extended:
        carried[:, 1:] = logistic(parameters["upgrade"]) * (1 + (new[:, :-1] / new[:, 1:]) ** 4) ** -0.25
        new[:, 1:] -= carried[:, 1:] * new[:, :-1]
    return new, carried
