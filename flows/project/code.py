"""A hash of the code that a step depends on, so that no cached result masks a fix.

The files are found by following imports from the step's function, wherever they stand: at the top, inside
a function or under TYPE_CHECKING. Nothing is listed by hand, so code can move, and nothing is imported.

A module of `flows` joins several models, so there only the names that the step uses are followed. Below
`flows`, every import of a module is. So a fix to one model redoes that model's steps and no others.
"""

import ast
import hashlib
import re
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

import flows

_ROOT = Path(flows.__file__).resolve().parents[1]
_PACKAGES = ("flows", "nlp", "diffusion", "storage")
# They reach all code, and whatever they hand a step is in its key by value.
_NOT_FOLLOWED = ("Workspace", "Inputs", "Line", "CatalogueProject")
# Ten times faster than parsing each file.
_IMPORT = re.compile(r"^[ \t]*(?:from +([\w.]+) +)?import +(\([^)]*\)|.*)", re.MULTILINE)
_PARSING = threading.Lock()  # sources load in threads, and Python 3.11.7's parser fails if two use it at once

# A module and a name in it, or None for all of it.
_Target = tuple[str, str | None]


@cache
def code_digest(step: Callable[..., object]) -> str:
    """For a function or class at the top level of its module. It belongs in the key of what `step` makes."""
    digest = hashlib.sha256()
    for module in sorted(dependencies(step)):
        digest.update(f"{module}\0{_source(module)}\0".encode())
    return digest.hexdigest()


def dependencies(step: Callable[..., object]) -> set[str]:
    """The names of the modules whose source `code_digest` hashes."""
    if _path(step.__module__) is None or step.__qualname__ not in _definitions(step.__module__):
        raise ValueError(f"{step!r} is not defined at the top level of one of Launchcast's modules.")
    reached: set[_Target] = set()
    waiting: list[_Target] = [(step.__module__, step.__qualname__)]
    while waiting:
        module, name = target = waiting.pop()
        if target in reached or _path(module) is None:
            continue
        reached.add(target)
        waiting.append((module.rpartition(".")[0], None))
        if name:
            waiting.append((f"{module}.{name}", None))  # the name may be a submodule
        if name is None:
            waiting += _imports(module)
        elif not module.startswith("flows."):
            waiting.append((module, None))
        elif name not in _NOT_FOLLOWED:
            waiting += [(module, ""), *_definitions(module).get(name, ())]
    return {module for module, name in reached if name not in _NOT_FOLLOWED}


@cache
def _path(module: str) -> Path | None:
    """None for a library's module, or a name that is no module."""
    parts = module.split(".")
    if parts[0] not in _PACKAGES:
        return None
    stem = _ROOT.joinpath(*parts)
    return next((path for path in (stem / "__init__.py", stem.with_suffix(".py")) if path.is_file()), None)


@cache
def _source(module: str) -> str:
    path = _path(module)
    assert path is not None
    return path.read_text(encoding="utf-8")


def _absolute(origin: str, importer: str) -> str:
    is_package = _ROOT.joinpath(*importer.split("."), "__init__.py") == _path(importer)
    return resolve_name(origin, importer if is_package else importer.rpartition(".")[0])


@cache
def _imports(module: str) -> list[_Target]:
    targets: list[_Target] = []
    for origin, listed in _IMPORT.findall(_source(module)):
        names = re.findall(r"[\w.]+", listed)
        if origin:
            origin = _absolute(origin, module) if origin.startswith(".") else origin
            names = [origin, *(f"{origin}.{name}" for name in names)]
        targets += [(name, None) for name in names if name.startswith(_PACKAGES)]
    return targets


@cache
def _definitions(module: str) -> dict[str, list[_Target]]:
    """What each top-level name refers to. Statements that define no name are filed under ""."""
    uses: dict[str, list[_Target]] = defaultdict(list)
    with _PARSING:
        statements = ast.parse(_source(module)).body
    while statements:
        statement = statements.pop()
        if isinstance(statement, ast.If):
            statements += statement.body + statement.orelse
        elif isinstance(statement, ast.Import | ast.ImportFrom):
            for name, target in _bindings(statement, module):
                uses[name].append(target)
        else:
            nodes = list(ast.walk(statement))
            targets: list[_Target] = [(module, node.id) for node in nodes if isinstance(node, ast.Name)]
            for node in nodes:
                if isinstance(node, ast.Import | ast.ImportFrom):
                    targets += [target for _, target in _bindings(node, module)]
            for name in _names_defined(statement) or [""]:
                uses[name] += targets
    return uses


def _names_defined(statement: ast.stmt) -> list[str]:
    if isinstance(statement, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
        return [statement.name]
    names = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
    return [node.id for node in names if isinstance(node.ctx, ast.Store)]


def _bindings(statement: ast.Import | ast.ImportFrom, module: str) -> Iterator[tuple[str, _Target]]:
    for alias in statement.names:
        if isinstance(statement, ast.Import):
            yield alias.asname or alias.name.partition(".")[0], (alias.name, None)
        else:
            origin = _absolute("." * statement.level + (statement.module or ""), module)
            yield alias.asname or alias.name, (origin, alias.name)
