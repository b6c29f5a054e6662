"""Mails and clicks by day and source: a plan of those to come, or counts of those that a log leaves out."""

from __future__ import annotations

import pandas as pd

from storage.errors import InputError, NoRowsError
from storage.files.campaign_names import hash_addresses, source_names
from storage.files.campaign_times import parse_times, start_of_day
from storage.files.numbers import parse_numbers
from storage.files.options import ReadOptions
from storage.files.reading import Reading, Source, refuse_rejected
from storage.files.roles import Role
from storage.files.table import read_table

_MOST = 1e10
_ROLES = [
    Role("date", fallbacks=("day", "when", "period", "sent at")),
    Role("source", fallbacks=("channel", "type")),
    Role("count", ("number", "quantity", "volume", "mails", "emails", "clicks", "n")),
    Role("joined", ("participants", "joiners"), required=False),
]


def read_seeding(source: Source, options: ReadOptions | None = None) -> Reading:
    """Columns date, source, count and, if given, joined. Every row matters here, so a bad one is an error."""
    options = options or ReadOptions()
    own = {role: name for role, name in options.columns.items() if role in ("date", "count", "joined")}
    # The log's own layout says nothing about this file's.
    shared = options.model_copy(update={"sheet": None, "header_row": None, "delimiter": None, "columns": own})
    try:
        table = read_table(source, shared, _ROLES, kind="plan")
    except NoRowsError:
        return Reading(pd.DataFrame(columns=["date", "source", "count"]))  # planning nothing is a plan too
    refuse_rejected(table.name, table.rejected)
    dates = parse_times(table, ["date"])["date"].require()
    seeding = pd.DataFrame({"date": start_of_day(dates), "source": source_names(table)})
    numbers = [role for role in ("count", "joined") if role in table]
    for role, parsed in zip(numbers, parse_numbers(table, *numbers), strict=True):
        seeding[role] = parsed.require()

    faults = {
        "the date is blank. Give the day on which the mails or clicks go out": seeding["date"].isna(),
        "the source must be seed, outside or a channel's name, since viral mails are the participants' own "
        "doing. Correct it": seeding["source"].isin(["", "viral", "unknown"]),
        "the count must be a number of mails or clicks, 0 or more. Correct it": ~seeding["count"].between(
            0, _MOST
        ),
    }
    if "joined" in seeding:
        impossible = (seeding["joined"] < 0) | (seeding["joined"] > seeding["count"])
        faults["joined must lie between 0 and the count. Correct it"] = impossible
    for fault, rows in faults.items():
        if rows.any():
            raise InputError(f"{table.name}, row {rows.idxmax()}: {fault}, or delete the row.")
    return Reading(seeding, [hash_addresses(text) for text in table.warnings])
