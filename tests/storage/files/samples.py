"""Small ways to write a file and to state what should come of it."""

from storage import files
from storage.files.options import read_options


def saved(folder, content, name="data.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read(kind, folder, content, **options):
    return getattr(files, f"read_{kind}")(saved(folder, content), read_options(**options))


def rows(reading):
    """The table as tuples of plain values, without its empty columns."""
    table = reading.table.dropna(axis=1, how="all")
    for name in table.select_dtypes("datetime"):
        table[name] = table[name].map(lambda time: str(time).removesuffix(" 00:00:00"))
    return list(table.itertuples(index=False, name=None))
