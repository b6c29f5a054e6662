"""`launchcast topics`."""

from typing import Annotated, Any

import typer

from launchcast.cli.common import Json, Seed, show
from launchcast.cli.reading import with_read_options
from storage.errors import InputError

Seeds = Annotated[
    str | None,
    typer.Option(
        metavar="FILE", help='TOML with a line per topic, such as price = ["cheap", "too expensive"].'
    ),
]
Out = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="Write the shares as CSV: a row per input row, a column per topic."),
]
Slice = Annotated[
    str | None,
    typer.Option(metavar="LENGTH", help="day, week, month, quarter or year. Default: chosen from the dates."),
]
Language = Annotated[
    str | None, typer.Option(metavar="CODE", help="The comments' language, such as de. Default: detected.")
]
Pipeline = Annotated[
    str | None, typer.Option(metavar="NAME", help="An installed spaCy pipeline to take lemmas from.")
]
MinCount = Annotated[
    int | None,
    typer.Option(metavar="N", help="Ignore words seen less often. Default: ten, or fewer for little text."),
]
Save = Annotated[str | None, typer.Option(metavar="FILE", help="Keep the fitted topics in this file.")]
Load = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="Score the comments with topics kept by --save, instead of fitting."),
]
Sentiment = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="A Hugging Face model, or its folder, to score tone. Default: VADER."),
]


@with_read_options
def topics(
    file: Annotated[str, typer.Argument(metavar="FILE", help="Comments: text and, optionally, posted_at.")],
    seeds: Seeds = None,
    out: Out = None,
    unseeded: Annotated[int, typer.Option(metavar="N", help="Topics to add for everything else.")] = 1,
    no_seeds: Annotated[
        bool, typer.Option("--no-seeds", help="Fit only the unseeded topics, of which it needs 2 or more.")
    ] = False,
    slice: Slice = None,
    language: Language = None,
    pipeline: Pipeline = None,
    min_count: MinCount = None,
    save: Save = None,
    load: Load = None,
    sentiment: Sentiment = None,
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
        sentiment=sentiment,
        seed=seed,
        **read_options,
    )
    show(result, as_json)


COMMANDS = [topics]
