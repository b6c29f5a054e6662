"""What is kept of a run's input, and a finding about it."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import pandas as pd

from storage.files.ending import Ending

_COLUMNS = {"period": "datetime64[us]", "generation": "str", "units": "float64"}


@dataclass(frozen=True)
class Finding:
    """`damage` holds a scheduled run back until it is accepted or mended, and what is `unusual` does so once.

    `subject` stays the same for as long as it is the same trouble.
    """

    kind: Literal["damage", "unusual", "stale", "note"]
    subject: str
    text: str

    @property
    def is_doubt(self) -> bool:
        return self.kind in ("damage", "unusual")


@dataclass(frozen=True, eq=False)
class Snapshot:
    period: str
    sales: pd.DataFrame  # period, generation, units: the periods that have ended, in the file's measure
    ending: Ending | None = None  # of the sales file
    sizes: dict[str, int] = field(default_factory=dict)  # the rows of each other input
    silent: list[str] = field(default_factory=list)  # those of them that have stopped
    findings: list[Finding] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        names = self.sales["generation"].astype(object)
        columns = self.sales["period"].astype(str), names.where(names.notna(), None), self.sales["units"]
        rows = [list(row) for row in zip(*columns, strict=True)]
        return vars(self) | {"sales": rows, "findings": list(map(asdict, self.findings))}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Snapshot:
        sales = pd.DataFrame(stored["sales"], columns=list(_COLUMNS)).astype(_COLUMNS)
        findings = [Finding(**finding) for finding in stored.get("findings", ())]
        fields: dict[str, Any] = stored | {"sales": sales, "findings": findings}
        return cls(**fields)


def holds_back(findings: list[Finding], told: list[Finding]) -> bool:
    """`told` are those of the last published run, and of one that was held back since."""
    known = {finding.subject for finding in told if finding.kind == "unusual"}
    return any(
        finding.kind == "damage" or (finding.kind == "unusual" and finding.subject not in known)
        for finding in findings
    )
