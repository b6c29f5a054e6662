"""The command reference, from the command line's own help."""

import inspect
from collections.abc import Iterable, Iterator
from typing import Any

import typer

import launchcast
from docs.tools.markdown import code, table
from launchcast.cli import app
from storage.files.options import ReadOptions

_OPENING = """\
# Commands

`launchcast COMMAND --help` prints the same. Bad input ends a command with a message and exit code 2.
What `forecast` is not told comes first from the project's `[forecast]` section, and only then from the
defaults here.

Each command is also [a function](python.md). Most flags are its keywords, with `_` in place of `-`. The last
column names those that differ.
"""
_READING = """\
## Reading options

These say how to read a file, where it [leaves that open](files.md). For `init` they hold only for the
sales. A campaign's plan and counts take them too, but for `--sheet`, `--header-row` and `--delimiter`.
"""
# None stands for a flag that only changes what is printed.
_KEYWORDS = {
    "--allow-host": "allow_hosts",
    "--as": "kind",
    "--column": "columns",
    "--cost": "costs",
    "--cutoff": "cutoffs",
    "--from": "start",
    "--index": "index=True, index=False",
    "--json": None,
    "--limit": "limits",
    "--next": "next_launch",
    "--no-seeds": "seeds={}",
    "--plan-option": "plan_options",
    "--rejected": None,
    "--survey-option": "survey_options",
    "--verbose": None,
    "init --launch": "launches",
    "read --out": None,
}


def blocks() -> Iterator[str]:
    commands = typer.main.get_command(app).commands  # type: ignore[attr-defined]
    yield _OPENING
    yield table(["command", "does"], ((f"[`{name}`](#{name})", each.help) for name, each in commands.items()))
    for name, command in commands.items():
        arguments = [each.metavar for each in command.params if each.param_type_name == "argument"]
        own = [each for each in command.params if not _is_for_reading(name, each)]
        yield f"## {name}"
        yield f"`launchcast {name} {' '.join(arguments)}`"
        yield _flags(name, own)
        if len(own) < len(command.params):
            yield "It also takes the [reading options](#reading-options)."
    yield _READING
    yield _flags("read", (each for each in commands["read"].params if _is_for_reading("read", each)))


def _keyword(command: str, flag: str) -> str | None:
    return _KEYWORDS.get(f"{command} {flag}", _KEYWORDS.get(flag, flag[2:].replace("-", "_")))


def _keywords_of(command: str) -> set[str]:
    parameters = inspect.signature(getattr(launchcast, command)).parameters
    reads = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    return {*parameters, *(ReadOptions.model_fields if reads else ())}


def _is_for_reading(command: str, parameter: Any) -> bool:
    keyword = _keyword(command, parameter.opts[0]) or ""
    shared = keyword in ReadOptions.model_fields and not keyword.endswith("_options")
    return shared and "columns" in _keywords_of(command)


def _flags(command: str, parameters: Iterable[Any]) -> str:
    return table(["flag", "meaning", "in Python"], (_row(command, each) for each in parameters))


def _row(command: str, parameter: Any) -> tuple[str, str, str]:
    if parameter.param_type_name == "argument":
        return code(parameter.metavar.strip("[]")), parameter.help, ""
    flag = parameter.opts[0]
    keyword = _keyword(command, flag)
    if keyword and keyword.partition("=")[0] not in _keywords_of(command):
        raise LookupError(f"launchcast.{command} has no keyword for {flag}. Add it to _KEYWORDS.")
    spelled = ", ".join([*parameter.opts, *parameter.secondary_opts])
    meaning = parameter.help
    if not parameter.is_flag:
        spelled += " " + (parameter.metavar or "N").replace("|", "/")
        if parameter.required:
            meaning += " Required."
        elif parameter.default is not None:
            meaning += f" Default: {parameter.default}."
    differs = "" if keyword == flag[2:].replace("-", "_") else code(keyword) if keyword else "none"
    return code(spelled), meaning, differs
