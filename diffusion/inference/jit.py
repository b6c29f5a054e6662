"""numba's `njit`, with a disk cache that notices a change in any callee or constant.

numba checks only the file that defines a function, though it freezes into the machine code whatever that
file imports. It names a cache file after the function, so a digest of those imports goes into the name.

Compile time follows the amount of code, and each `jit` function optimises all its pieces again. So prefer one
entry point, arrays that Python allocates, and scalar loops over records to array expressions.
"""

import ast
import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def jit(function: Function) -> Function:
    """Compiles a function that Python calls. As in numpy, dividing by zero gives inf or NaN."""
    path = Path(function.__code__.co_filename)
    function.__qualname__ += f"_{_digest(path.parents[function.__module__.count('.')], path)}"
    return numba.njit(cache=True, **_OPTIONS)(function)


def inner_jit(function: Function) -> Function:
    """Compiles a piece of a `jit` function, with no wrapper of its own. From Python it runs uncompiled."""
    return register_jitable(**_OPTIONS)(function)


@cache
def _digest(root: Path, path: Path) -> str:
    """Of this file, and of every file under `root` that it imports, directly or not."""
    files, pending = set(), [path]
    while pending:
        if (file := pending.pop()) not in files:
            files.add(file)
            pending += _imports(root, file)
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in sorted(files))).hexdigest()[:12]


@cache
def _imports(root: Path, file: Path) -> list[Path]:
    modules = []
    for node in ast.parse(file.read_bytes()).body:
        if isinstance(node, ast.Import):
            modules += [root.joinpath(*alias.name.split(".")) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = file.parents[node.level - 1] if node.level else root
            module = base.joinpath(*(node.module or "").split("."))
            modules += [module, *(module / alias.name for alias in node.names)]
    # Only this package's files: under an installed one, `root` holds every library too.
    package = root / file.relative_to(root).parts[0]
    found = [path for module in modules for path in (module.with_suffix(".py"), module / "__init__.py")]
    return [path for path in found if path.is_relative_to(package) and path.is_file()]
