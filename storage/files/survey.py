"""Word-of-mouth surveys: a row per respondent."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from storage.errors import InputError
from storage.files.numbers import parse_numbers
from storage.files.options import ReadOptions
from storage.files.reading import (
    Reading,
    Source,
    merge_rejections,
    quoted,
    refuse_rejected,
    rejection_warning,
    rejections,
)
from storage.files.roles import Role, heading_words, missing_column
from storage.files.table import parse_text, read_table

_ANSWERS = {
    **dict.fromkeys(
        ["yes", "y", "true", "t", "ja", "oui", "si", "sí", "wahr", "vrai", "はい", "adopted"], "1"
    ),
    **dict.fromkeys(["no", "n", "false", "f", "nein", "non", "falsch", "faux", "いいえ", "not adopted"], "0"),
}


def _role(name: str, words: set[str], *aliases: str) -> Role:
    return Role(
        name, aliases, required=False, guess=lambda heading, _: bool(words & set(heading_words(heading)))
    )


ROLES = (
    _role("received", {"received", "receive"}, "recommendations received", "heard", "got"),
    _role(
        "adopted",
        {"adopted", "bought", "purchased", "buy"},
        "adopter",
        "adoption",
        "bought",
        "purchased",
        "tried",
    ),
    _role("given", {"given", "gave", "give"}, "recommendations given", "gave", "sent", "told"),
)


def read_survey(source: Source, options: ReadOptions | None = None) -> Reading:
    """`received`, `adopted` (0 or 1) and `given`, as floats. An answer or column that is absent is NaN."""
    table = read_table(source, options, ROLES, kind="survey")
    roles = list(table.cells.columns)
    if not roles:
        raise missing_column(table.name, "received", table.all_headings, ", nor adopted or given")
    if "adopted" in table:
        words = parse_text(table, "adopted")
        table = replace(
            table, cells=table.cells.assign(adopted=words.str.lower().map(_ANSWERS).fillna(words))
        )
    answers = pd.DataFrame(np.nan, table.cells.index, [role.name for role in ROLES])
    problems = [table.rejected]
    for role, parsed in zip(roles, parse_numbers(table, *roles), strict=True):
        values = answers[role] = parsed.values
        most, wanted = (1, "1 or 0, yes or no") if role == "adopted" else (np.inf, "a count")
        wrong = values[values.notna() & ((values < 0) | (values > most) | (values % 1 != 0))]
        reasons = [f"{value:g} in {quoted(table.heading(role))} is not {wanted}" for value in wrong]
        problems += [parsed.rejected, rejections(wrong.index, reasons)]
    rejected = merge_rejections(problems).drop_duplicates("row", ignore_index=True)
    answers = answers.drop(index=rejected["row"], errors="ignore").dropna(how="all")
    # Leaving out many answers, such as every "5+", would bias what remains.
    if len(rejected) > 0.02 * (len(answers) + len(rejected)):
        refuse_rejected(table.name, rejected)
    if answers.empty:
        raise InputError(f"{table.name} has no answers. Add a row for each respondent.")
    if len(rejected):
        table.warnings.append(rejection_warning(table.name, len(rejected), rejected))
    return Reading(answers.reset_index(drop=True), table.warnings, rejected, notes=table.notes)
