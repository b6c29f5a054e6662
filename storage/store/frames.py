"""Moves rows between DataFrames and tables."""

from collections.abc import Iterator

import pandas as pd
import sqlalchemy as sa

_CHUNK_ROWS = 50_000


def insert_frame(
    connection: sa.Connection, table: sa.Table, frame: pd.DataFrame, **constants: object
) -> None:
    """Append `frame`, whose columns are named as the table's; `constants` fill further columns."""
    if frame.empty:
        return
    names = [*frame.columns, *constants]
    columns = [_values(frame[name], table.c[name].type) for name in frame.columns]
    columns += [[value] * len(frame) for value in constants.values()]
    connection.execute(
        table.insert(), [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
    )


def _values(column: pd.Series, kind: sa.types.TypeEngine) -> list[object]:
    missing = column.isna().tolist()
    if isinstance(kind, sa.Date | sa.DateTime):
        unit = "D" if isinstance(kind, sa.Date) else "us"
        values = pd.to_datetime(column).to_numpy().astype(f"datetime64[{unit}]").tolist()
    elif isinstance(kind, sa.Text):
        values = column.astype("str").str.replace("\x00", " ").tolist()  # PostgreSQL's text has no NUL
    else:
        values = column.tolist()
    return [None if gap else value for value, gap in zip(values, missing, strict=True)]


def read_frame(connection: sa.Connection, query: sa.Select) -> pd.DataFrame:
    """The query's rows, with the same column types whether or not there are any."""
    return pd.concat(frame_chunks(connection, query), ignore_index=True)


def frame_chunks(connection: sa.Connection, query: sa.Select) -> Iterator[pd.DataFrame]:
    types = {column.name: _dtype(column) for column in query.selected_columns}
    yield pd.DataFrame({name: pd.Series([], dtype=dtype) for name, dtype in types.items()})
    for rows in connection.execute(query.execution_options(yield_per=_CHUNK_ROWS)).partitions():
        columns = zip(types.items(), zip(*rows, strict=True), strict=True)
        yield pd.DataFrame({name: pd.Series(values, dtype=dtype) for (name, dtype), values in columns})


def _dtype(column: sa.ColumnElement) -> str:
    kind = column.type
    if isinstance(kind, sa.Date | sa.DateTime):
        return "datetime64[us]"
    if isinstance(kind, sa.Integer):
        return "Int64" if isinstance(column, sa.Column) and column.nullable else "int64"
    return "float64" if isinstance(kind, sa.Float) else "str"
