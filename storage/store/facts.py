"""Single values that belong to the whole store."""

from typing import Any

import sqlalchemy as sa

from storage.store.schema import facts


def get_fact(connection: sa.Connection, name: str) -> Any:
    return connection.scalar(sa.select(facts.c.value).where(facts.c.name == name))


def set_fact(connection: sa.Connection, name: str, value: object) -> None:
    if not connection.execute(facts.update().where(facts.c.name == name).values(value=value)).rowcount:
        connection.execute(facts.insert().values(name=name, value=value))
