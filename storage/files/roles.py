"""Which column holds what."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import pandas as pd

from storage.errors import InputError
from storage.files.cells import as_text
from storage.files.options import column_setting, setting
from storage.files.reading import listed, quoted

# A command's flags hold for both its files, so each file passes over the other's roles in silence.
_ROLES_OF_PAIRED_FILES = frozenset(
    ["period", "adopters", "received", "adopted", "given", "date", "source", "count", "recipient", "sender",
     "invited_at", "joined_at"]
)  # fmt: skip
NO_COLUMN = "none"


@dataclass(frozen=True)
class Role:
    """A column that a reader wants. Case, accents, spaces, punctuation and a unit in brackets do not count.

    A column called `name` wins. Next come `aliases`, of which a file may have only one; then `fallbacks`, in
    order; then the columns for which `guess(heading, first cells)` is true; last, the column of the role
    `stand_in`. With `is_prose`, an alias over numbers (such as a count of comments) does not count.
    """

    name: str
    aliases: tuple[str, ...] = ()
    required: bool = True
    fallbacks: tuple[str, ...] = ()
    guess: Callable[[str, pd.Series], bool] | None = None
    stand_in: str | None = None
    is_prose: bool = False


@lru_cache(maxsize=4096)
def heading_words(heading: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading[:200])
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spaced.casefold()))
    return tuple(re.findall(r"[^\W_]+|%", unicodedata.normalize("NFC", bare)))


def heading_key(heading: str) -> str:
    return "".join(heading_words(heading))


def without_unit(heading: str) -> str:
    return re.sub(r"\s*[(\[（][^(\[（]*[)\]）]\s*$", "", heading[:200])


def is_called(heading: str, names: Sequence[str]) -> bool:
    return not _keys(tuple(names)).isdisjoint(_spellings(heading))


@lru_cache(maxsize=4096)
def _spellings(heading: str) -> tuple[str, str]:
    return heading_key(heading), heading_key(without_unit(heading))


@lru_cache(maxsize=1024)
def _keys(names: tuple[str, ...]) -> frozenset[str]:
    return frozenset(map(heading_key, names)) - {""}


def count_known(row: Sequence[str], roles: Sequence[Role], chosen: Mapping[str, str]) -> int:
    """How many of the roles have a heading in `row`."""
    cells = [cell for cell in row[:300] if 0 < len(cell) < 100]
    spellings = {key for cell in cells for key in _spellings(cell)}
    count = 0
    for role in roles:
        names = (role.name, *role.aliases, *role.fallbacks)
        if not chosen.get(role.name, "0").isdecimal():
            names = (chosen[role.name],)
        count += not spellings.isdisjoint(_keys(names))
    return count


def chosen_columns(
    name: str, headings: Sequence[str], roles: Sequence[Role], chosen: Mapping[str, str]
) -> tuple[dict[str, int | None], list[str]]:
    """The positions that the user chose, None for a role switched off, and warnings of unknown roles."""
    role_places: dict[str, int | None] = {}
    warnings = []
    for key, heading in chosen.items():
        position = _position(headings, heading)
        role = next((role for role in roles if is_called(key, [role.name])), None)
        if role is None and position is not None:
            role = next((role for role in roles if is_called(key, role.aliases + role.fallbacks)), None)
        if role is None:
            if key not in _ROLES_OF_PAIRED_FILES:
                known = ", ".join(role.name for role in roles)
                warnings.append(f"{name}: --column {key} was ignored, as the roles in this file are {known}.")
        elif position is None and (role.required or heading.lower() != NO_COLUMN):
            raise InputError(
                f"{name} has no column {quoted(heading)}. Its columns are {listed(headings, 30)}. "
                f"Name one of them with {column_setting(role.name)}."
            )
        else:
            role_places[role.name] = position
    return role_places, warnings


def _position(headings: Sequence[str], wanted: str) -> int | None:
    for spelling in (str.strip, heading_key, lambda heading: heading_key(without_unit(heading))):
        matches = [place for place, heading in enumerate(headings) if spelling(heading) == spelling(wanted)]
        if len(matches) == 1:
            return matches[0]
    return int(wanted) - 1 if wanted.isdecimal() and 1 <= int(wanted) <= len(headings) else None


def match_roles(
    name: str,
    headings: Sequence[str],
    sample: pd.DataFrame,
    roles: Sequence[Role],
    chosen: Mapping[str, int | None],
) -> dict[str, int]:
    """The position of each role's column."""
    role_places = dict(chosen)

    def claim(role: Role, fits: Callable[[str, pd.Series], bool]) -> None:
        if role.name in role_places:
            return
        free = [place for place in range(len(headings)) if place not in role_places.values()]
        places = [place for place in free if fits(headings[place], sample.iloc[:, place])]
        if len(places) > 1 and role.guess:
            places = [
                place for place in places if role.guess(headings[place], sample.iloc[:, place])
            ] or places
        if len(places) > 1:
            raise several_columns(name, role.name, headings, places)
        if places:
            role_places[role.name] = places[0]

    def called(*names: str) -> Callable[[str, pd.Series], bool]:
        return lambda heading, _: is_called(heading, names)

    for role in roles:
        claim(role, called(role.name))
    for role in roles:
        claim(role, partial(_is_alias, role))
    for role in roles:
        for fallback in role.fallbacks:
            if any(is_called(heading, [fallback]) for heading in headings):
                claim(role, called(fallback))
    for role in roles:
        if role.guess:
            claim(role, role.guess)
        if role.name not in role_places and role.stand_in and role_places.get(role.stand_in) is not None:
            role_places[role.name] = role_places.pop(role.stand_in)
        if role.required and role.name not in role_places:
            raise missing_column(name, role.name, headings)
    return {role: place for role, place in role_places.items() if place is not None}


def _is_alias(role: Role, heading: str, cells: pd.Series) -> bool:
    if not is_called(heading, role.aliases):
        return False
    return not (role.is_prose and len(cells) and as_text(cells).str.fullmatch(r"[\d.]+").all())


def several_columns(name: str, role: str, headings: Sequence[str], places: Sequence[int]) -> InputError:
    options = [headings[place] for place in places]
    example = options[0] if list(headings).count(options[0]) == 1 else str(places[0] + 1)
    return InputError(
        f"{name}: several columns could hold {role}: {listed(options)}. "
        f"Choose one with {column_setting(role, example)}."
    )


def missing_column(name: str, role: str, headings: Sequence[str], holding: str = "") -> InputError:
    return InputError(
        f"{name} has no {role} column{holding}. Its columns are {listed(headings, 30)}. Add one, or name it "
        f"with {column_setting(role)}. If those are not the headings, give their row with "
        f"{setting('header_row', 2)}, or 0 if there is none."
    )
