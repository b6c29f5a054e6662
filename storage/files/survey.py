"""Word-of-mouth surveys: a row per respondent."""

from __future__ import annotations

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
)
from storage.files.roles import Role, heading_words, missing_column
from storage.files.table import Table, parse_text, read_table

_MOST_UNREADABLE = 0.1
_COUNTS = {"none": "0"} | {
    word: str(count)
    for count, word in enumerate(
        ["zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"]
    )
}
_NO_ANSWER = dict.fromkeys(
    ["don't know", "don’t know", "dont know", "dk", "not sure", "refused", "no answer"], ""
)
_YES_OR_NO = {
    **dict.fromkeys(
        ["yes", "y", "true", "t", "ja", "oui", "si", "sí", "wahr", "vrai", "はい", "adopted"], "1"
    ),
    **dict.fromkeys(["no", "n", "false", "f", "nein", "non", "falsch", "faux", "いいえ", "not adopted"], "0"),
}


def _role(name: str, words: set[str], *aliases: str) -> Role:
    return Role(
        name, aliases, required=False, judge=lambda heading, _: bool(words & set(heading_words(heading)))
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
    """`received`, `adopted` (1 for yes) and `given`, as floats: NaN where blank, unreadable or not asked.

    Whether the numbers make sense together is the model's to judge.
    """
    table = read_table(source, options, ROLES, kind="survey")
    roles = list(table.cells.columns)
    if not roles:
        raise missing_column(table.name, "received", table.all_headings, ", nor adopted or given")
    for role in roles:
        _words_to_numbers(table, role)
    answers = pd.DataFrame(np.nan, table.cells.index, [role.name for role in ROLES])
    problems = [table.rejected]
    for role, parsed in zip(roles, parse_numbers(table, *roles), strict=True):
        # Leaving out many answers of one kind, such as every "3-5", would bias what remains.
        if len(parsed.rejected) > max(3, _MOST_UNREADABLE * len(answers)):
            parsed.require()
        answers[role] = parsed.values
        problems.append(parsed.rejected)
    rejected = merge_rejections(problems).drop_duplicates("row", ignore_index=True)
    answers = answers.dropna(how="all")
    if answers.empty or len(table.rejected) > len(answers):
        refuse_rejected(table.name, rejected)
        raise InputError(f"{table.name} has no answers. Add a row for each respondent.")
    if len(rejected):
        warning = rejection_warning(table.name, len(rejected), rejected)
        table.warnings.append(f"{warning} Any other answers in such a row are still used.")
    return Reading(answers.reset_index(drop=True), table.warnings, rejected, notes=table.notes)


def _words_to_numbers(table: Table, role: str) -> None:
    words = parse_text(table, role).str.lower()
    meant = words.map((_YES_OR_NO if role == "adopted" else _COUNTS) | _NO_ANSWER).astype("str")
    open_ended = words.str.extract(r"^(\d+) ?(?:\+|or more)$")[0]
    if open_ended.notna().any():
        example = open_ended.dropna()
        table.warnings.append(
            f"{table.name}: {len(example):,} answers such as {quoted(words[example.index[0]])} in "
            f"{quoted(table.heading(role))} were read as their lowest value, which understates word of mouth."
        )
    meant = meant.fillna(open_ended)
    if meant.notna().any():
        table.cells[role] = table.cells[role].astype(object).mask(meant.notna(), meant)
