"""A campaign's log: a row per invitation, a row per participant, or a tree of those who joined."""

from __future__ import annotations

import pandas as pd

from storage.errors import InputError
from storage.files import campaign_checks as checks
from storage.files.campaign_names import hash_addresses, people, sources
from storage.files.campaign_times import UNITS_PER_DAY, parse_times
from storage.files.cells import as_text, is_missing
from storage.files.numbers import parse_numbers
from storage.files.options import ReadOptions, column_setting
from storage.files.reading import Reading, Source, merge_rejections, quoted
from storage.files.roles import Role, is_called
from storage.files.table import Table, parse_text, read_table
from storage.files.values import Values

_COLUMNS = ["recipient", "sender", "source", "invited_at", "joined_at"]
_STAGES = ("opened_at", "clicked_at")
_COUNTS = ("sent", "duplicates")


def _when(*events: str) -> tuple[str, ...]:
    forms = ("{} at", "{} on", "{} date", "{} time", "{} day", "date {}", "time {}", "date of {}")
    return tuple(form.format(event) for event in events for form in forms)


def _who(*nouns: str) -> tuple[str, ...]:
    return tuple(form.format(noun) for noun in nouns for form in ("{}", "{} id", "{} email", "{} address"))


_HEADINGS = {
    "recipient": (*_who("recipient", "invitee", "participant", "to", "referee", "post", "node", "child"),
                  *_who("friend", "user", "customer", "person"), "email", "address", "id"),
    "sender": (*_who("sender", "inviter", "referrer", "parent", "from", "recruiter"),
               "invited by", "referred by"),
    "source": ("source", "channel", "invitation source", "source of invitation", "origin", "via"),
    "invited_at": (*_when("invited", "invite", "invitation", "sent", "received"), "invited"),
    "joined_at": (*_when("joined", "join", "participated", "participation", "signed up", "signup",
                         "registered", "registration", "accepted", "converted"),
                  "joined", "signed up", "participated"),
    "opened_at": (*_when("opened", "open"), "opened"),
    "clicked_at": (*_when("clicked", "click"), "clicked"),
    "sent": ("sent", "invitations sent", "invites sent", "emails sent", "mails sent", "n sent", "invitations",
             "invites", "n invited", "n invitations", "friends invited", "forwarded", "forwards"),
    "duplicates": ("duplicate invitations", "n duplicates", "already invited", "already reached"),
    "cascade": ("cascade", "cascade id", "tree", "tree id"),
    "time": ("time", "timestamp", "date", "day", "days", "created at", "posted at"),
    **{unit: (unit, f"elapsed {unit}", f"{unit} elapsed") for unit in UNITS_PER_DAY},
}  # fmt: skip
_ROLES = [Role(role, required=False, fallbacks=headings) for role, headings in _HEADINGS.items()]


def _time_roles(table: Table) -> dict[str, str]:
    """The role that fills each time column. A tree's one time, by any name, is when people joined."""
    joined = next((role for role in ("joined_at", *UNITS_PER_DAY, "time") if role in table), None)
    if joined is None:
        raise InputError(
            f"{table.name} has no column for when people joined. A campaign log has the columns "
            f"{', '.join(_COLUMNS)}. Name the column with {column_setting('joined_at')}."
        )
    roles = {"joined_at": joined} | {role: role for role in ("invited_at", *_STAGES) if role in table}
    if joined == "joined_at" and "invited_at" not in table and "time" in table:
        roles["invited_at"] = "time"
    return roles


def _check_layout(table: Table) -> None:
    if "sender" not in table and "sent" not in table:
        raise InputError(
            f"{table.name} does not show who passed the campaign on. It needs a sender column, or a column "
            "with the number of invitations that each participant sent. Name it with "
            f"{column_setting('sender')}, or --column sent=NAME."
        )
    if "sender" in table and "recipient" not in table:
        raise InputError(
            f"{table.name} has a sender column but none for the recipient. Name it with "
            f"{column_setting('recipient')}."
        )


def _is_flag(table: Table, role: str) -> bool:
    """Whether the column says that something happened, rather than when."""
    cells = table.cells[role].drop_duplicates().head(10) if role in table else pd.Series()
    words = set(as_text(cells).str.lower()) - {""}
    return len(words) > 0 and words <= {"0", "1", "yes", "no", "y", "n", "true", "false"}


def _sort_out_columns(table: Table) -> None:
    """Settle the headings that can mean two things, by what stands under them."""
    bare = [
        role for role in ("joined_at", *_STAGES) if is_called(table.heading(role), [role.removesuffix("_at")])
    ]
    idle = [role for role in bare if _is_flag(table, role)]
    if "joined_at" in idle:
        raise InputError(
            f"{table.name}: {quoted(table.heading('joined_at'))} says whether people joined, but not when. "
            f"Add a column of joining times, or name it with {column_setting('joined_at')}."
        )
    if "sent" in table and "invited_at" not in table and _holds_words(table.cells["sent"]):
        table.cells = table.cells.rename(columns={"sent": "invited_at"})
    # Counts add nothing beside a log that lists the unanswered invitations themselves.
    lists_them = "sent" in table and "sender" in table and "joined_at" in table
    if "sent" not in table or (lists_them and _unanswered_invitations(table).mean() > 0.1):
        idle += [role for role in _COUNTS if role in table]
    table.cells = table.cells.drop(columns=idle)


def _unanswered_invitations(table: Table) -> pd.Series:
    return people(table, "sender").notna() & is_missing(parse_text(table, "joined_at"))


def _usable_stages(
    name: str, log: pd.DataFrame, unreadable: dict[str, pd.DataFrame], warnings: list[str]
) -> None:
    """Open and click times serve only the funnel, so a bad one does not cost its row."""
    for stage in (stage for stage in _STAGES if stage in log):
        early = checks.before_invitation(log, stage)
        log[stage] = log[stage].mask(early)
        rows = log.index[early].union(unreadable.pop(stage)["row"])
        if len(rows):
            warnings.append(
                f"{name}, {checks.row_numbers(rows)}: {stage} is unreadable or before the invitation, so "
                "the funnel leaves it out."
            )


def _rejection_warnings(name: str, rejected: pd.DataFrame) -> list[str]:
    by_reason = list(rejected.groupby("reason", sort=False)["row"])
    warnings = [f"{name}, {checks.row_numbers(rows)} left out: {reason}." for reason, rows in by_reason[:5]]
    if len(by_reason) > 5 or len(rejected) > 20:
        warnings.append(
            f"{name}: {rejected['row'].nunique():,} rows were left out in all. "
            "`launchcast read --as campaign --rejected` lists them."
        )
    return warnings


def read_campaign(source: Source, options: ReadOptions | None = None) -> Reading:
    """Columns recipient, sender, source, invited_at and joined_at, indexed by the file's row number.

    Where the file has them, also opened_at, clicked_at, sent, duplicates and cascade. Times are timestamps,
    or days from the start if the file is undated.
    """
    table = read_table(source, options, _ROLES)
    _sort_out_columns(table)
    roles = _time_roles(table)
    _check_layout(table)
    times = parse_times(table, list(roles.values()))
    parsed = {column: times[role] for column, role in roles.items()}
    if counts := [role for role in _COUNTS if role in table]:
        parsed |= dict(zip(counts, parse_numbers(table, *counts), strict=True))

    log = pd.DataFrame({role: people(table, role) for role in ("recipient", "sender")})
    log = log.assign(**{column: cells.values for column, cells in parsed.items()})
    if "invited_at" not in log:
        log["invited_at"] = log["joined_at"].where(pd.Series(False, log.index))
    warnings = list(table.warnings)
    log["source"] = sources(table, log, warnings)
    if "cascade" in table:
        log["cascade"] = parse_text(table, "cascade")

    unreadable = {column: cells.rejected for column, cells in parsed.items()}
    _usable_stages(table.name, log, unreadable, warnings)
    rejected = merge_rejections([table.rejected, *unreadable.values()])
    log = checks.without_repeated_joins(log[~log.index.isin(rejected["row"])])
    rejected = merge_rejections([rejected, checks.impossible_rows(log)]).drop_duplicates(
        "row", ignore_index=True
    )
    rejected["reason"] = rejected["reason"].map(hash_addresses)
    log = log[~log.index.isin(rejected["row"])]
    if len(rejected) > len(log):
        row, reason = rejected.iloc[0]
        raise InputError(
            f"{table.name}, row {row}: {reason}. {len(rejected):,} of its {len(rejected) + len(log):,} rows "
            "cannot be used. Correct them, or check that each time is in the right column."
        )
    warnings += _rejection_warnings(table.name, rejected) + checks.doubts(table.name, log)
    log = log[_COLUMNS + [column for column in log if column not in _COLUMNS]]
    return Reading(log, [hash_addresses(text) for text in warnings], rejected, notes=table.notes)


def _holds_words(cells: pd.Series) -> bool:
    values = Values(cells)
    return bool(values.texts) and values.numbers < 0.5
