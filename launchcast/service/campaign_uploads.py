"""An uploaded campaign log, made fit to wait in the store."""

import tempfile
from pathlib import Path

import pandas as pd

from flows.runtime.errors import without_folder
from storage.errors import InputError
from storage.files.campaign import read_campaign
from storage.files.campaign_names import hash_addresses
from storage.files.export import to_csv

READING_WARNINGS = "warnings"  # the name of the file that holds them, beside a job's uploads


def without_addresses(content: bytes) -> tuple[bytes, list[str]]:
    """The log as CSV with a serial number for each person, and the warnings from reading it."""
    with tempfile.TemporaryDirectory() as temporary:
        path = Path(temporary) / "file"
        path.write_bytes(content)
        try:
            reading = read_campaign(path)
        except InputError as error:
            raise InputError(hash_addresses(without_folder(str(error), path.parent))) from None
    log = reading.table
    everyone = pd.Index(pd.concat([log["recipient"], log["sender"]]).dropna().unique())
    for column in ("recipient", "sender"):
        numbers = pd.Series(everyone.get_indexer(log[column]), log.index)
        log[column] = ("person " + numbers.astype("str")).where(numbers >= 0)
    for column in {"source", "cascade"} & set(log):
        log[column] = log[column].map(hash_addresses, na_action="ignore")
    return to_csv(log), [without_folder(text, path.parent) for text in reading.warnings]
