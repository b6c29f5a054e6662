"""Which column holds what.

Each column earns points for a role from its heading, and gains or loses some for its values. The best one is
read, and a tie is refused. For a comment's text and for the figures, a close second is named in a warning.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import pandas as pd

from storage.errors import InputError
from storage.files.options import column_setting, setting
from storage.files.reading import listed, quoted
from storage.files.values import Values

# A command's flags hold for both its files, so each file passes over the other's roles in silence.
_ROLES_OF_PAIRED_FILES = frozenset(
    ["period", "adopters", "received", "adopted", "given", "date", "source", "count", "recipient", "sender",
     "invited_at", "joined_at"]
)  # fmt: skip
NO_COLUMN = "none"

NAMED, ALIAS, WORDED, FALLBACK, NEVER = 8.0, 6.0, 4.5, 4.0, -100.0
_NESTED = 1.0  # the cost of being a field of a field
TIE, _CLOSE = 0.001, 2.0
_WRAPPERS = {"label", "value", "t", "rendered", "simpletext", "runs", "seconds"}
_OTHER_PARTIES = {
    "author",
    "user",
    "from",
    "owner",
    "channel",
    "account",
    "entities",
    "link",
    "attributes",
    "media",
}


@dataclass(frozen=True)
class Role:
    """A column that a reader wants. Case, accents, spaces, punctuation and a unit in brackets do not count.

    A heading earns most points for being the `name`, then one of the `aliases`, then for holding one of the
    `words` and none of those `against`, then for being one of the `fallbacks`, in their order. `judge` adds
    or takes points for the values. With no column above zero, that of the role `stand_in` is taken. A close
    second is warned of if the role `is_crucial`.
    """

    name: str
    aliases: tuple[str, ...] = ()
    required: bool = True
    fallbacks: tuple[str, ...] = ()
    words: frozenset[str] = frozenset()
    against: frozenset[str] = frozenset()
    judge: Callable[[str, Values], float] | None = None
    stand_in: str | None = None
    is_crucial: bool = False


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


def naming(role: Role, heading: str) -> float:
    """The points that a heading earns. In JSON, snippet.textOriginal and content.label go by their ends."""
    path = heading.split(".")
    if len(path) == 1 or " " in heading:
        return _naming(role, heading)
    if not _OTHER_PARTIES.isdisjoint(map(heading_key, path[:-1])):
        return 0
    leaf = path[-2] if heading_key(path[-1]) in _WRAPPERS else path[-1]
    whole = _naming(role, heading) if is_called(heading, (role.name, *role.aliases, *role.fallbacks)) else 0
    return max(whole, _naming(role, leaf) - _NESTED - len(path) / 100)


def _naming(role: Role, heading: str) -> float:
    if is_called(heading, (role.name,)):
        return NAMED
    if is_called(heading, role.aliases):
        return ALIAS
    if is_called(heading, role.fallbacks):
        return (
            FALLBACK - next(at for at, name in enumerate(role.fallbacks) if is_called(heading, (name,))) / 100
        )
    words = heading_words(heading)
    return WORDED if not role.words.isdisjoint(words) and role.against.isdisjoint(words) else 0


def score(role: Role, heading: str, values: Values) -> float:
    """How well a column suits a role, by its heading and its values. It is a candidate above zero."""
    points = naming(role, heading)
    judged = float(role.judge(heading, values)) if role.judge else 0
    # Doubts rank a column that has the role's name below others. They do not rule it out.
    return max(points + judged, 0.1) if points and judged > NEVER / 2 else points + judged


def choose(
    name: str, role: Role, headings: Sequence[str], scores: Mapping[int, float], warnings: list[str]
) -> int | None:
    """The place of the best candidate. A tie is for the user to settle."""
    ranked = sorted((place for place in scores if scores[place] > 0), key=lambda place: -scores[place])
    if not ranked:
        return None
    best, *rest = ranked

    def option(place: int) -> str:
        repeated = re.fullmatch(r".* \[(\d+)\]", headings[place])  # a repeated heading goes by its number
        return column_setting(role.name, repeated[1] if repeated else headings[place])

    if tied := [place for place in rest if scores[best] - scores[place] < TIE]:
        raise InputError(
            f"{name}: several columns could hold {role.name}: "
            f"{listed([headings[place] for place in (best, *tied)])}. Choose one with {option(best)}"
            + ("." if role.required else f", or do without: {column_setting(role.name, NO_COLUMN)}.")
        )
    if role.is_crucial and rest and scores[best] - scores[rest[0]] <= _CLOSE:
        warnings.append(
            f"{name}: {role.name} was read from {quoted(headings[best])}, though {quoted(headings[rest[0]])} "
            f"could hold it too. To read that instead, use {option(rest[0])}."
        )
    return best


def match_roles(
    name: str,
    headings: Sequence[str],
    sample: pd.DataFrame,
    roles: Sequence[Role],
    chosen: Mapping[str, int | None],
    warnings: list[str],
) -> dict[str, int]:
    """The position of each role's column. The role that suits a column best has the first choice."""
    places, values = dict(chosen), [Values(cells) for _, cells in sample.items()]
    waiting = {
        role: {at: score(role, heading, values[at]) for at, heading in enumerate(headings)}
        for role in roles
        if role.name not in places
    }
    while waiting:
        free = [at for at in range(len(headings)) if at not in places.values()]
        role = max(waiting, key=lambda role: max((waiting[role][at] for at in free), default=0))
        scores = waiting.pop(role)
        ranked = sorted((at for at in free if scores[at] > 0), key=lambda at: -scores[at])
        # A copy of a column is no rival to it.
        distinct = {tuple(values[at].sample): at for at in reversed(ranked)}.values()
        if (
            best := choose(name, role, headings, {at: scores[at] for at in sorted(distinct)}, warnings)
        ) is not None:
            places[role.name] = best
    for role in roles:
        if role.name not in places and role.stand_in and places.get(role.stand_in) is not None:
            places[role.name] = places.pop(role.stand_in)
        if role.required and role.name not in places:
            if role.name == "text" and any(each.lines_of_data > 0.6 for each in values):
                raise InputError(
                    f"{name} holds JSON, XML, code or a chat's log where the text should be. Save it as "
                    "JSON or CSV, with the text in a field of its own."
                )
            raise missing_column(name, role.name, headings)
    return {role: place for role, place in places.items() if place is not None}


def missing_column(name: str, role: str, headings: Sequence[str], holding: str = "") -> InputError:
    return InputError(
        f"{name} has no {role} column{holding}. Its columns are {listed(headings, 30)}. Add one, or name it "
        f"with {column_setting(role)}. If those are not the headings, give their row with "
        f"{setting('header_row', 2)}, or 0 if there is none."
    )
