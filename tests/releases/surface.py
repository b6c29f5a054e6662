"""The public API as flat lines, each a promise: a keyword, a flag, a route or a field."""

import inspect

import typer

import launchcast
from launchcast.cli import app as command_line
from launchcast.service.access import Access
from launchcast.service.app import create_app


def functions():
    yield from (f"python {name}" for name in launchcast.__all__)
    yield from (f"python Result.{name}" for name in dir(launchcast.Result) if not name.startswith("_"))
    for name in launchcast.__all__:
        if inspect.isfunction(function := getattr(launchcast, name)):
            for place, parameter in enumerate(inspect.signature(function).parameters.values()):
                if parameter.kind is parameter.VAR_KEYWORD:
                    yield f"python {name} takes reading options"
                    continue
                position = f" at {place}" if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else ""
                default = " required" if parameter.default is parameter.empty else f" = {parameter.default!r}"
                yield f"python {name} {parameter.name}{position}{default}"


def commands():
    for name, command in typer.main.get_command(command_line).commands.items():
        for parameter in command.params:
            flags = [flag for flag in (*parameter.opts, *parameter.secondary_opts) if flag.startswith("-")]
            for flag in flags or ["ARGUMENT"]:
                yield f"command {name} {flag}{' required' if parameter.required else ''}"


def routes(folder):
    app = create_app(folder, Access())
    document = app.openapi()
    app.state.service.close()
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            yield f"route {method.upper()} {path}"
            for parameter in operation.get("parameters", []):
                yield f"route {method.upper()} {path} {parameter['name']}"
    for name, schema in document["components"]["schemas"].items():
        yield from (f"schema {name}.{field}" for field in schema.get("properties", {}))


def public_surface(folder):
    return {*functions(), *commands(), *routes(folder)}
