"""The sections of the project file."""

from __future__ import annotations

import re
from datetime import date
from difflib import get_close_matches
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Discriminator,
    Field,
    PrivateAttr,
    StringConstraints,
    Tag,
    field_validator,
    model_validator,
)

from storage.fields import Day, Positive, folded
from storage.files.options import FileSource
from storage.forums.settings import ForumSource
from storage.project.campaigns import CampaignSettings
from storage.project.curves import CurveSettings
from storage.project.priors import PriorSettings
from storage.project.surveys import SurveySettings

if TYPE_CHECKING:
    from storage.files.reading import Reading

FILE_ENTRY, FORUM_ENTRY = "file entry", "forum entry"


Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class SalesSettings(FileSource):
    """Past sales: the line's total, or each generation's own.

    Attributes:
        period: The length of a period. By default it is worked out from the dates.
        measure: Whether the figures are each period's sales, running totals or units in use.
        sum: Add up the rows of one period and generation, such as orders, regions or returns. With `period`,
            to that length.
        unit: What the figures count, such as `"million phones"`.
        limited: The first and last day of each time that supply held sales back, such as `[[2020-11-01,
            2022-12-31]]`. For a product line only.
        on_damage: What a scheduled run does when its input looks damaged.
        stale_after: The days that a period's figure may take to arrive, or `false` for no limit. By default 5
            for daily sales, 14 for weekly, 45 for monthly, 92 for quarterly and 183 for yearly.
    """

    period: Literal["day", "week", "month", "quarter", "year"] | None = None
    measure: Literal["sales", "cumulative", "in_use"] = "sales"
    sum: bool = False
    unit: Name = "units"
    limited: list[tuple[Day, Day]] = []
    on_damage: Literal["hold", "publish"] = "hold"
    stale_after: int | None = None

    @field_validator("stale_after", mode="plain")
    @classmethod
    def _is_days(cls, value: Any) -> Any:
        if value is None or value is False or (type(value) is int and 0 < value < 100_000):
            return value
        raise ValueError("give the days that a figure may take to arrive, such as 30, or false for no limit")

    @field_validator("limited", mode="before")
    @classmethod
    def _are_stretches(cls, value: Any) -> Any:
        if not isinstance(value, list) or not all(
            isinstance(pair, list | tuple) and len(pair) == 2 for pair in value
        ):
            raise ValueError("give a list of first and last days, such as [[2020-11-01, 2022-12-31]]")
        return value

    @field_validator("limited")
    @classmethod
    def _run_forwards(cls, stretches: list[tuple[date, date]]) -> list[tuple[date, date]]:
        for first, last in stretches:
            if last < first:
                raise ValueError(f"{last} comes before {first}. Give the first day first")
        return stretches


class Generation(Section):
    """One launch of a product line, past or planned.

    List every launch that you plan within the horizon, since the forecast assumes there is no other.

    Attributes:
        name: Its name in your files.
        launch: The day it goes on sale, such as `2027-09-24`.
        aliases: Its other names in comments and files.
    """

    name: Name
    launch: Day = Field(ge=date(1700, 1, 1), le=date(2200, 1, 1))
    aliases: list[Name] = []


class CommentFile(FileSource):
    """A file of comments.

    Attributes:
        generation: The generation that all of them are about. By default it is worked out for each.
    """

    generation: str | None = None


class SignalFile(FileSource):
    """Dated amounts, such as wish-lists, pre-orders, searches or advertising.

    Attributes:
        file: A table of `date`, `generation`, `signal` and `value`.
        campaign: In place of a file, the name or file of a `[[campaigns]]` entry, whose daily joins are the
            signal. Give each launch's campaign the same name, and one entry takes them all.
        curve: Or that of a `[[curves]]` entry. Each period's adopters count on its last day.
        generation: Stands in for that column, if the file lacks it.
        signal: The same for the signal's name. A campaign's is "campaign reach" by default, and a curve's
            "adopters".
        measure: Whether the values are each day's amounts or running totals.
    """

    file: str = ""
    campaign: Name | None = None
    curve: Name | None = None
    generation: str | None = None
    signal: Name | None = None
    measure: Literal["amount", "cumulative"] = "amount"

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        kinds = self.model_fields_set & {"file", "campaign", "curve"}
        if len(kinds) != 1:
            raise ValueError("give one of file, campaign and curve")
        if "file" not in kinds and (extra := sorted(self.model_fields_set - kinds - {"signal"})):
            kind = kinds.pop()
            raise ValueError(f"{extra[0]} does not apply to a {kind}, which its [[{kind}s]] entry describes")
        return self


class TopicSettings(Section):
    """How the topics of the comments are found.

    Attributes:
        seeds: Each topic's words, such as `{ price = ["cheap", "too expensive"] }`. By default `attribute`,
            `emotion` and `recommend`, whose words suit phones.
        unseeded: How many topics to add for everything else: `others`, `others_2` and so on.
        slice: The step in which topics change: `day`, `week`, `month`, `quarter` or `year`. By default the
            shortest that gives at most 48 slices of 100 comments on average.
        language: The code of any of spaCy's languages, or `xx`.
        pipeline: An installed spaCy pipeline, whose lemmas replace the lookup table's.
        min_count: Rarer words are ignored. By default 10, or as few as 2 if that would lose over a tenth of
            the text.
        sentiment: A Hugging Face model, or a folder with one, to score tone in place of VADER.
    """

    seeds: dict[str, list[str]] | None = None
    unseeded: int = Field(default=1, ge=0, le=50)
    slice: str | None = None
    language: str = "en"
    pipeline: str | None = None
    min_count: int | None = Field(default=None, ge=1)
    sentiment: str | None = Field(default=None, min_length=1)


class ForecastSettings(Section):
    """What `run` forecasts, and the decisions it answers.

    Attributes:
        generation: The generation to single out. By default the next to launch within the horizon, unless the
            last launch is less than half as far away.
        horizon: Periods to forecast. By default a year, and at least four.
        model: One of the models that the reference lists.
        target: Give the chance of selling more than this over the horizon.
        cost_over: The cost of one unit too many. With `cost_under`, give the number to build.
        cost_under: The cost of one unit too few.
        scope: What the target and the costs are about. In a catalogue it is always the launch.
    """

    generation: str | None = None
    horizon: int | None = Field(default=None, ge=1)
    model: str = "default"
    target: Positive | None = None
    cost_over: Positive | None = None
    cost_under: Positive | None = None
    scope: Literal["line", "generation"] = "line"

    @model_validator(mode="after")
    def _costs_come_together(self) -> Self:
        if (self.cost_over is None) != (self.cost_under is None):
            raise ValueError("give both cost_over and cost_under: the cost of one unit too many and too few")
        return self


class StoreSettings(Section):
    """Where the project's work is kept, if not in its folder.

    Attributes:
        url: A PostgreSQL database, as `postgresql://user@host/db`. `LAUNCHCAST_DATABASE_URL` overrides it.
        schema_name: The project's schema there. By default it is made from the project's name, so two
            projects with one name must set it.
        fits: A folder or fsspec location for the fits. `LAUNCHCAST_FITS_URL` overrides it.
    """

    url: str | None = None
    schema_name: str | None = Field(default=None, alias="schema", pattern=r"^[a-z_][a-z0-9_]{0,62}$")
    fits: str | None = None


class ClusterSettings(Section):
    """A Dask cluster to share the work with.

    Attributes:
        address: Its scheduler, as `tcp://host:8786`. `LAUNCHCAST_DASK_ADDRESS` overrides it.
    """

    address: str | None = None


class AlertSettings(Section):
    """Where alerts go.

    Attributes:
        webhook: The address to post them to. `LAUNCHCAST_WEBHOOK_URL` overrides it.
        threshold: The share by which a forecast must move to send `forecast_moved`.
    """

    webhook: str | None = Field(default=None, pattern=r"^https?://\S+$")
    threshold: Positive = 0.1


def _entry_kind(entry: object) -> str:
    is_forum = "forum" in entry if isinstance(entry, dict) else isinstance(entry, ForumSource)
    return FORUM_ENTRY if is_forum else FILE_ENTRY


CommentEntry = Annotated[
    Annotated[CommentFile, Tag(FILE_ENTRY)] | Annotated[ForumSource, Tag(FORUM_ENTRY)],
    Discriminator(_entry_kind),
]


class Project(Section):
    """A project has `[sales]`, and either `[[generations]]` or `[launches]`. The rest is optional.

    Attributes:
        name: The project's name. By default that of its folder.
        launches: In place of `[[generations]]`, a catalogue's list: `name`, `launch`, optionally `line` and
            `aliases`, and any attributes.
        prices: A product line's prices: `period`, `generation` and `price`. A price without a generation
            holds for all.
    """

    name: Name
    sales: SalesSettings
    generations: list[Generation] = []
    launches: FileSource | None = None
    prices: FileSource | None = None
    comments: list[CommentEntry] = []
    signals: list[SignalFile] = []
    topics: TopicSettings = Field(default_factory=TopicSettings)
    forecast: ForecastSettings = Field(default_factory=ForecastSettings)
    priors: PriorSettings = Field(default_factory=PriorSettings)
    campaigns: list[CampaignSettings] = []
    curves: list[CurveSettings] = []
    surveys: list[SurveySettings] = []
    store: StoreSettings = Field(default_factory=StoreSettings)
    cluster: ClusterSettings = Field(default_factory=ClusterSettings)
    alerts: AlertSettings = Field(default_factory=AlertSettings)

    _launch_list: Reading | None = PrivateAttr(default=None)
    _by_name: dict[str, Generation] = PrivateAttr(default_factory=dict)

    @model_validator(mode="after")
    def _is_a_line_or_a_catalogue(self) -> Self:
        choice = "[[generations]] for one product line, or [launches] for a catalogue"
        if self.launches is None:
            if not self.generations:
                raise ValueError(f"generations is missing. Add {choice}")
            self._index_names()
        elif self.generations:
            raise ValueError(f"a project has {choice}, not both. Remove one")
        elif self.prices is not None:
            raise ValueError("prices: a catalogue takes each price as a column of its list of launches")
        elif self.sales.measure == "in_use":
            raise ValueError("sales.measure: a catalogue needs sales or cumulative sales, not units in use")
        elif self.sales.limited:
            raise ValueError(
                "sales.limited: days cannot say which of a catalogue's launches was short. Remove it, and "
                "leave that launch's figures for those periods blank"
            )
        elif self.priors.p or self.priors.q:
            raise ValueError("priors: a catalogue learns p and q from its launches. Remove them")
        return self

    @property
    def is_catalogue(self) -> bool:
        return self.launches is not None

    @property
    def launch_list(self) -> Reading:
        """A catalogue's, as `read_launches` gave it."""
        assert self._launch_list is not None
        return self._launch_list

    def with_launch_list(self, reading: Reading) -> Self:
        """With its launches as its `generations`. Raises ValueError if a setting names another."""
        rows = zip(*(reading.table[name] for name in ("generation", "launch", "aliases")), strict=True)
        listed = [Generation(name=name, launch=day.date(), aliases=aliases) for name, day, aliases in rows]
        project = self.model_copy(update={"generations": listed})
        project._launch_list = reading
        project._index_names()
        return project

    def _index_names(self) -> None:
        owners: dict[str, int] = {}
        for number, generation in enumerate(self.generations, 1):
            for key, name in [
                ("name", generation.name),
                *(("aliases", alias) for alias in generation.aliases),
            ]:
                if owners.setdefault(folded(name), number) != number:
                    raise ValueError(
                        f"generations[{number}].{key}: {name!r} already names "
                        f"generations[{owners[folded(name)]}]. Give each generation names of its own"
                    )
        self._by_name = {name: self.generations[number - 1] for name, number in owners.items()}
        for number, source in enumerate(self.comments, 1):
            if isinstance(source, ForumSource):
                try:
                    source.check_query(self.is_catalogue)
                except ValueError as error:
                    raise ValueError(f"comments[{number}]: {error}") from None
        references = {"forecast.generation": self.forecast.generation}
        references |= {f"priors.size.{name}": name for name in self.priors.size}
        for section in ("comments", "signals", "campaigns", "curves", "surveys"):
            for number, entry in enumerate(getattr(self, section), 1):
                references[f"{section}[{number}].generation"] = entry.generation
        for key, reference in references.items():
            if reference is not None and self.generation_named(reference) is None:
                raise ValueError(f"{key}: {self.unknown_generation(reference)}")
        for number, signal in enumerate(self.signals, 1):
            if (wanted := signal.campaign or signal.curve) and not self.entries_behind(signal):
                kind = "campaign" if signal.campaign else "curve"
                known = ", ".join(repr(entry.name or entry.file) for entry in getattr(self, f"{kind}s"))
                raise ValueError(
                    f"signals[{number}].{kind}: no [[{kind}s]] entry has the name or file {wanted!r}. "
                    + (f"Use one of {known}" if known else "Add one")
                )
        if len({owners[folded(name)] for name in self.priors.size}) < len(self.priors.size):
            raise ValueError("priors.size: two of its names stand for the same generation. Keep one")

    def entries_behind(self, signal: SignalFile) -> list[CampaignSettings | CurveSettings]:
        """The campaigns or curves that `signal` names. A campaign's log may also be given as its file."""
        entries = self.curves if signal.curve else self.campaigns
        wanted = signal.curve or signal.campaign
        return [
            entry
            for entry in entries
            if entry.file == (wanted or signal.file)
            or (wanted and folded(entry.name or "") == folded(wanted))
        ]

    def generation_named(self, name: str) -> Generation | None:
        """The generation with this name or alias, in any case."""
        return self._by_name.get(folded(name))

    def unknown_generation(self, name: str) -> str:
        if self.launches is not None:
            close = get_close_matches(folded(name), self._by_name, n=1)
            guess = f"Did you mean {self._by_name[close[0]].name!r}? If not, add" if close else "Add"
            return (
                f"there is no launch {name!r} in {self.launches.file}. {guess} it there, with its launch date"
            )
        known = ", ".join(generation.name for generation in self.generations)
        return f"there is no generation {name!r}. Use one of {known}, or add it under [[generations]]"

    def database_schema(self) -> str:
        """Where this project's tables live in PostgreSQL, so that projects can share a database."""
        spelled = "".join(c if c.isascii() else f"{ord(c):x}" for c in self.name.lower())
        return self.store.schema_name or f"launchcast_{re.sub('[^a-z0-9]+', '_', spelled)}"[:63]

    def for_the_record(self) -> dict[str, Any]:
        """The settings that shape a forecast. Addresses are left out, as they may hold passwords."""
        left_out = {"store", "cluster", "alerts"} | ({"generations"} if self.is_catalogue else set())
        return self.model_dump(mode="json", exclude=left_out, exclude_none=True)
