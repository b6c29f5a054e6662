"""The one reader behind every input. Names load on first use, so `storage.files.options` needs no pandas.

A source is a path or a DataFrame; `options` is a `ReadOptions` or None. Bad input raises `InputError`.

Each of these returns a `Reading` (table, warnings, rejected, notes and more):

    read_comments, iter_comments   id, posted_at, text, generation        comments.py
    read_sales, read_prices        period, generation, units or price     sales.py
    read_launches                  generation, launch, line, aliases, ... launches.py
    read_signals                   date, generation, signal, value        signals.py
    read_curve                     period, adopters                       curve.py
    read_survey                    received, adopted, given               survey.py

So do `campaign.read_campaign`, `campaign_seeding.read_seeding` and `edges.read_edges`. `seeds.read_seeds`
reads TOML.

Comments are indexed by the file's row number, a row per input row: a rejected one stays, undated. What a
file lacks (a comment's id, the generation of a total, a survey's column) is missing, not absent.

`roles.py` scores how well each column suits a role, by its heading and by what `values.py` sees in it.
`comment_columns.py` and `sales_columns.py` hold the evidence for those roles. `overview.py` says in a line
what a `Reading` took.

Other readers build on the same parts, from `table.py`, `dates.py` and `numbers.py`:

    table = read_table(source, options, [Role("joined_at", ("joined", "signed up"), required=False), ...],
                       kind="plan")       # `kind` picks up options.plan_options
    table.cells                           # a column per role that was found, as stored, indexed by row number
    table.name, table.warnings, table.rejected, "joined_at" in table
    parse_text(table, role)               # Series of trimmed text, "" where blank
    parse_dates(table, role, ...)         # a Parsed per role, all in one date order: UTC without a zone
    parse_numbers(table, role, ...)       # a Parsed per role, all with one decimal mark: floats
    parsed.values, parsed.rejected        # NaT or NaN where blank or unreadable; the latter as (row, reason)
    parsed.require()                      # the values, or InputError naming the first unreadable cell

`export.to_csv(frame)` and `export.to_excel({sheet: frame})` give bytes in which users' text stays text;
`export.write_csv(frame, stream, header=True)` appends to a binary stream.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from storage.files.comments import iter_comments, read_comments
    from storage.files.curve import read_curve
    from storage.files.dates import parse_dates
    from storage.files.launches import read_launches
    from storage.files.reading import Reading, Source
    from storage.files.roles import Role
    from storage.files.sales import read_prices, read_sales
    from storage.files.signals import read_signals
    from storage.files.survey import read_survey
    from storage.files.table import read_table

_HOMES = {
    "comments": ("iter_comments", "read_comments"),
    "curve": ("read_curve",),
    "dates": ("parse_dates",),
    "launches": ("read_launches",),
    "reading": ("Reading", "Source"),
    "roles": ("Role",),
    "sales": ("read_prices", "read_sales"),
    "signals": ("read_signals",),
    "survey": ("read_survey",),
    "table": ("read_table",),
}
__all__ = [
    "Reading", "Role", "Source", "iter_comments", "parse_dates", "read_comments", "read_curve",
    "read_launches", "read_prices", "read_sales", "read_signals", "read_survey", "read_table",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
