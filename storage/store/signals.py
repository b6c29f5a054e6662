"""Signals per generation and period, stored for each date they were computed as of."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import pandas as pd
import sqlalchemy as sa

from storage.store.database import Database
from storage.store.frames import insert_frame, read_frame
from storage.store.schema import signal_sets, signals

CACHE_PREFIX = "signals/"  # with its fingerprint, a set's name among the cached results

_BY_PERIOD = ["generation", "period", "signal", "value"]
_PRELAUNCH = ["generation", "signal", "value", "seen"]


@dataclass(frozen=True)
class SignalSet:
    fingerprint: str  # of all that the signals were made from
    by_period: pd.DataFrame
    prelaunch: pd.DataFrame
    warnings: list[str]


def save_signals(database: Database, as_of: date, signal_set: SignalSet) -> None:
    with database.writing() as connection:
        new = signal_sets.insert().values(
            fingerprint=signal_set.fingerprint, as_of=as_of, warnings=signal_set.warnings
        )
        set_id = connection.scalar(new.returning(signal_sets.c.id))
        insert_frame(connection, signals, signal_set.by_period[_BY_PERIOD], set_id=set_id)
        insert_frame(connection, signals, signal_set.prelaunch[_PRELAUNCH], set_id=set_id)


def load_signals(database: Database, fingerprint: str) -> SignalSet | None:
    with database.reading() as connection:
        head = connection.execute(
            signal_sets.select().where(signal_sets.c.fingerprint == fingerprint)
        ).first()
        if head is None:
            return None
        rows = read_frame(
            connection, signals.select().where(signals.c.set_id == head.id).order_by(signals.c.id)
        )
    dated = rows["period"].notna()
    return SignalSet(
        fingerprint,
        rows.loc[dated, _BY_PERIOD].reset_index(drop=True),
        rows.loc[~dated, _PRELAUNCH].reset_index(drop=True),
        head.warnings,
    )


def stored_fingerprints(database: Database) -> list[str]:
    with database.reading() as connection:
        return list(connection.scalars(sa.select(signal_sets.c.fingerprint)))


def remove_signals(database: Database, fingerprints: Iterable[str]) -> None:
    for fingerprint in fingerprints:
        with database.writing() as connection:
            connection.execute(signal_sets.delete().where(signal_sets.c.fingerprint == fingerprint))
