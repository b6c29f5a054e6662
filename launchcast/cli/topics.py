"""`launchcast topics`."""

from typing import Annotated, Any

import typer

from launchcast.cli.common import Json, Seed, show
from launchcast.cli.reading import with_read_options
from storage.errors import InputError


def _option(kind: Any, metavar: str, text: str) -> Any:
    return Annotated[kind | None, typer.Option(metavar=metavar, help=text)]


Seeds = _option(str, "FILE", 'TOML with a line per topic, such as price = ["cheap", "too expensive"].')
Out = _option(str, "FILE", "Write the shares as CSV: a row per input row, a column per topic.")
Slice = _option(str, "LENGTH", "day, week, month, quarter or year. Default: chosen from the dates.")
Language = _option(str, "CODE", "The comments' language, such as de. Default: detected.")
Pipeline = _option(str, "NAME", "An installed spaCy pipeline to take lemmas from.")
MinCount = _option(int, "N", "Ignore words seen less often. Default: ten, or fewer for little text.")
Save = _option(str, "FILE", "Keep the fitted topics in this file.")
Load = _option(str, "FILE", "Score the comments with topics kept by --save, instead of fitting.")


@with_read_options
def topics(
    file: Annotated[str, typer.Argument(metavar="FILE", help="Comments: text and, optionally, posted_at.")],
    seeds: Seeds = None,
    out: Out = None,
    unseeded: Annotated[int, typer.Option(metavar="N", help="Topics to add for everything else.")] = 1,
    no_seeds: Annotated[bool, typer.Option("--no-seeds", help="Fit only the unseeded topics.")] = False,
    slice: Slice = None,
    language: Language = None,
    pipeline: Pipeline = None,
    min_count: MinCount = None,
    save: Save = None,
    load: Load = None,
    seed: Seed = 0,
    as_json: Json = False,
    *,
    read_options: dict[str, Any],
) -> None:
    """Find what comments are about, and how that changes."""
    if no_seeds and (seeds is not None or unseeded < 2):
        raise InputError("--no-seeds needs --unseeded 2 or more, and no --seeds.")
    from launchcast.api.topics import topics as find_topics

    result = find_topics(
        file,
        seeds={} if no_seeds else seeds,
        out=out,
        unseeded=unseeded,
        slice=slice,
        language=language,
        pipeline=pipeline,
        min_count=min_count,
        save=save,
        load=load,
        seed=seed,
        **read_options,
    )
    show(result, as_json)


COMMANDS = [topics]
