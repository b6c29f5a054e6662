"""The people and sources of a campaign log, each under one spelling."""

from __future__ import annotations

import hashlib
import re

import numpy as np
import pandas as pd

from storage.files.table import Table, parse_text

FIXED_SOURCES = ("viral", "seed", "outside", "unknown")
_NOBODY = (
    "",
    "-",
    "--",
    "-1",
    "-1.0",
    "n/a",
    "N/A",
    "#N/A",
    "NA",
    "<NA>",
    "nan",
    "NaN",
    "None",
    "null",
    "NULL",
    "\\N",
)
_SPELLINGS = {
    "viral": r"viral(e?mails?|invitations?)?",
    "seed": r"seed(s|ing|ed)?(e?mails?)?",
    "outside": r"outside",
    "unknown": r"unknown|notset|\?+",
}
_ADDRESS = re.compile(r"[^\s@\"<>,;]+@[^\s@\"<>,;]+")


def hash_addresses(text: str) -> str:
    """`text` with a short hash for each e-mail address. A shifted cell can put one into any message."""
    return _ADDRESS.sub(lambda match: "#" + hashlib.sha256(match[0].lower().encode()).hexdigest()[:8], text)


def people(table: Table, role: str) -> pd.Series:
    """Identities, or missing. Only addresses ignore case: `aB3` and `Ab3` may be two codes."""
    if role not in table:
        return pd.Series(None, table.cells.index, "str")
    names = parse_text(table, role)
    names = names.mask(names.isin(_NOBODY))
    # A column of numbers with gaps is often saved as 12.0.
    decimal = names.str.endswith(".0", na=False)
    if decimal.any():
        names = names.mask(decimal, names.str.replace(r"^(\d+)\.0$", r"\1", regex=True))
    address = names.str.contains("@", regex=False, na=False)
    if not address.any():
        return names
    bare = names.str.lower()
    if bare.str.startswith("mailto:", na=False).any():
        bare = bare.str.removeprefix("mailto:")
    if bare.str.endswith(">", na=False).any():
        bare = bare.str.replace(r"^.*<(.+@.+)>$", r"\1", regex=True)
    return bare if address.sum() == names.count() else names.mask(address, bare)


def source_name(text: str) -> str:
    """One of the fixed sources however it is spelled, a channel's own name, or "" for none."""
    if text.strip() in _NOBODY:
        return ""
    squeezed = re.sub(r"[\s_()-]", "", text.lower())
    fixed = (name for name, pattern in _SPELLINGS.items() if re.fullmatch(pattern, squeezed))
    return next(fixed, hash_addresses(" ".join(text.split())))


def source_names(table: Table) -> pd.Series:
    """The source column. A channel written in several cases takes its first spelling."""
    codes, written = pd.factorize(parse_text(table, "source"))
    first: dict[str, str] = {}
    names = [first.setdefault(name.casefold(), name) for name in map(source_name, written)]
    return pd.Series(pd.array(names, "str").take(codes), table.cells.index)


def sources(table: Table, log: pd.DataFrame, warnings: list[str]) -> pd.Series:
    """Each row's source. Where the log names none, the sender and the times tell."""
    has_sender = log["sender"].notna()
    names = source_names(table) if "source" in table else pd.Series("", log.index)
    if (names == "").all():
        mailed = log["invited_at"].notna() & (log["invited_at"] != log["joined_at"])
        if "sender" not in table and (mailed.any() or "sent" in log):
            return pd.Series("viral", log.index).where(mailed, "outside")
        return pd.Series(np.select([has_sender, mailed], ["viral", "seed"], "outside"), log.index, "str")

    names = names.mask(names == "", "unknown")
    names = names.mask((names == "unknown") & has_sender, "viral")
    named_by_channel = has_sender & ~names.isin(FIXED_SOURCES)
    if named_by_channel.any():
        from_member = named_by_channel & log["sender"].isin(log["recipient"][log["joined_at"].notna()])
        shares = from_member.groupby(names).mean()
        for channel in shares.index[shares > 0.5]:
            names = names.mask(named_by_channel & (names == channel), "viral")
            warnings.append(
                f"{table.name}: rows with the source {channel} were sent by participants, so they are read "
                "as viral."
            )
    return names
