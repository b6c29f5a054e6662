"""What callers may ask for. No field names a path or a URL, and an unknown field is an error."""

import json
from collections.abc import Iterable
from enum import StrEnum
from typing import Annotated, Any, ClassVar, Literal, Self

from fastapi import UploadFile
from pydantic import BaseModel, ConfigDict, Field, StringConstraints, model_validator

from diffusion.calendar import LONGEST_HORIZON
from diffusion.catalogue.variants import MODELS as CATALOGUE_MODELS
from diffusion.generations.variants import MODELS
from launchcast.service.campaign_uploads import READING_WARNINGS, without_addresses
from launchcast.service.comment_lookup import Selection, Tone
from nlp.errors import TextInputError
from nlp.seeds import check_seeds
from storage.errors import plain_cause
from storage.project.settings import Day, Name

LARGEST_NUMBER = 2**31 - 1

Model = StrEnum("Model", {name: name for name in (*MODELS, *CATALOGUE_MODELS)})  # type: ignore[misc]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Amount = Annotated[Number, Field(gt=0, le=1e15)]
Change = Annotated[Number, Field(gt=-1, lt=5)]
Seed = Annotated[int, Field(ge=0, le=LARGEST_NUMBER, description="Fixes all randomness.")]
Word = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=100)]
_PATH = Field(min_length=1, max_length=LONGEST_HORIZON)


class JobRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    kind: ClassVar[str]

    def for_the_record(self) -> tuple[dict[str, Any], dict[str, bytes]]:
        """The fields that were given, and the content of any uploads."""
        uploads = {name: value for name, value in self if hasattr(value, "filename")}
        given = self.model_dump(mode="json", exclude=set(uploads), exclude_defaults=True)
        labels = {name: (upload.filename or name)[-100:] for name, upload in uploads.items()}
        return labels | given, {name: upload.file.read() for name, upload in uploads.items()}


class ForecastRequest(JobRequest):
    """Every field is optional. What is left out comes from the project's `[forecast]` section."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"horizon": 4, "price_change": -0.1}]})

    kind = "forecast"
    generation: Name | None = Field(None, description="Default: the next to launch, or else the newest.")
    horizon: Annotated[int, Field(strict=True, ge=1, le=LONGEST_HORIZON)] | None = Field(
        None, description="Periods to forecast. Default: a year, and at least four."
    )
    model: Model | None = Field(None, description="One of the `models` that `/project` lists.")
    as_of: Day | None = Field(None, description="Use only what was known on this day. Default: the newest.")
    price: Amount | Annotated[list[Amount], _PATH] | None = Field(
        None, description="What if the generation costs this? One price, or one per period."
    )
    price_change: Change | Annotated[list[Change], _PATH] | None = Field(
        None, description="What if its price changes by this? -0.1 is 10% off. One, or one per period."
    )
    launch: Day | None = Field(None, description="What if it launches on this day?")
    buzz: Annotated[Number, Field(gt=0.01, lt=100)] | None = Field(
        None, description="What if it draws this many times the comments?"
    )
    target: Annotated[Number, Field(ge=0, le=1e15)] | None = Field(
        None, description="Give the chance of selling more than this."
    )
    cost_over: Amount | None = Field(
        None, description="The cost of one unit too many, to say how many to build."
    )
    cost_under: Amount | None = Field(None, description="The cost of one unit too few.")
    scope: Literal["line", "generation"] | None = Field(
        None, description="What the target and costs are about."
    )
    seed: Seed = 0

    @property
    def changes(self) -> dict[str, Any]:
        """As keywords of a `Scenario`."""
        return {
            "prices": self.price,
            "price_change": self.price_change,
            "launch": self.launch,
            "buzz": self.buzz,
        }

    @property
    def is_what_if(self) -> bool:
        return any(change is not None for change in self.changes.values())

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if self.price is not None and self.price_change is not None:
            raise ValueError("Give either a price or a price change, not both.")
        return self


class RunRequest(JobRequest):
    kind = "run"
    as_of: Day | None = Field(None, description="Use only what was known on this day. Default: the newest.")
    offline: bool = Field(False, description="Fetch nothing; use the stored comments and the files.")
    seed: Seed = 0


class PreviewRequest(JobRequest):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"seeds": {"price": ["cheap", "cost"], "power": ["battery"]}}]}
    )

    kind = "preview"
    seeds: dict[Word, Annotated[list[Word], Field(max_length=200)]] = Field(
        min_length=1, max_length=30, description="Each topic's words. A word can seed only one topic."
    )

    @model_validator(mode="after")
    def _words_are_not_shared(self) -> Self:
        try:
            check_seeds(self.seeds)
        except TextInputError as error:
            raise ValueError(str(error)) from None
        return self


class ViralRequest(JobRequest):
    kind = "viral"
    file: UploadFile = Field(description="The log: recipient, sender, source, invited_at, joined_at.")
    plan: UploadFile | None = Field(None, description="Mails or clicks to come: date, source, count.")
    until: Day | None = Field(None, description="The last day of the log to use, included.")
    horizon: int | None = Field(None, ge=1, le=LONGEST_HORIZON, description="Days to forecast.")
    seed: Seed = 0

    def for_the_record(self) -> tuple[dict[str, Any], dict[str, bytes]]:
        """The log is read at once, since no address may reach the store."""
        given, files = super().for_the_record()
        log, warnings = without_addresses(files["file"])
        return given, files | {"file": log, READING_WARNINGS: json.dumps(warnings).encode()}


class SocialRequest(JobRequest):
    kind = "social"
    file: UploadFile = Field(description="First purchases: period, adopters.")
    market: float = Field(gt=0, le=1e15, description="Everyone who could buy, in the file's unit.")
    survey: UploadFile | None = Field(None, description="A row per respondent: received, adopted, given.")
    surveyed_at: str | None = Field(
        None, pattern=r"^[0-9-]{1,10}$", description="The survey's period: its number, or a date within it."
    )
    model: Literal["mixed", "asymmetric", "heterogeneous"] = Field(
        "mixed", description="`mixed`, `asymmetric` or `heterogeneous`."
    )
    horizon: int | None = Field(None, ge=1, le=LONGEST_HORIZON, description="Periods to forecast.")
    seed: Seed = 0


class NetworkRequest(JobRequest):
    kind = "network"
    file: UploadFile = Field(description="A time column and a count column.")
    market: float | None = Field(None, gt=0, le=1e15, description="How many adopt in the end, if known.")
    horizon: int | None = Field(None, ge=1, le=LONGEST_HORIZON, description="Periods to forecast.")
    seed: Seed = 0


class Paging(BaseModel):
    limit: int = Field(20, ge=1, le=200, description="How many to give, up to 200.")
    offset: int = Field(0, ge=0, le=LARGEST_NUMBER, description="How many to skip.")


class CommentFilter(BaseModel):
    q: str | None = Field(
        None,
        max_length=200,
        description="Words that must all occur, in any case and order. One of three letters or more may "
        "begin a longer word. Only Latin, Greek and Cyrillic letters are indexed, so others are slower.",
    )
    topic: str | None = Field(
        None, description="Comments that it leads, or has a quarter of; the surest first, repeats folded."
    )
    generation: str | None = Field(None, description="Comments assigned to it.")
    tone: Tone | None = Field(None, description="`positive`, `neutral` or `negative`.")
    start: Day | None = Field(None, description="The first day, included.")
    end: Day | None = Field(None, description="The last day, included.")

    def selection(self) -> Selection:
        return Selection(search=self.q, **self.model_dump(include=set(CommentFilter.model_fields) - {"q"}))


class CommentQuery(CommentFilter, Paging):
    pass


def explained(problems: Iterable[Any]) -> str:
    """Pydantic's complaints as sentences, one a field. They never repeat the input, which may not be text."""
    by_field: dict[str, str] = {}
    for problem in problems:
        names = [
            step for step in problem["loc"] if isinstance(step, str) and step not in ("body", "query", "path")
        ]
        cause = plain_cause(problem["msg"])
        if problem["type"] == "extra_forbidden":
            cause = "there is no such field"
        by_field.setdefault(names[0][:40] if names else "", cause.rstrip("."))
    sentences = [
        f"{name}: {cause}." if name else f"{cause[0].upper()}{cause[1:]}." for name, cause in by_field.items()
    ]
    return " ".join(sentences[:5]).encode(errors="replace").decode()
