"""The API's answers, as OpenAPI describes them. A model's document is the one that `--json` prints."""

from datetime import UTC, date, datetime
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

Moment = Annotated[datetime, AfterValidator(lambda moment: moment.replace(tzinfo=UTC))]
JobKind = Literal["forecast", "run", "preview", "viral", "social", "network"]


class Record(BaseModel):
    model_config = ConfigDict(from_attributes=True)


class Open(BaseModel):
    model_config = ConfigDict(extra="allow")


class Findings(Open):
    warnings: list[str]


class Problem(BaseModel):
    detail: str = Field(description="What is wrong, and what to do about it.")


class Health(BaseModel):
    status: Literal["ok"] = "ok"


class Status(BaseModel):
    last_run: Moment | None = Field(
        default=None, description="When the newest run started, whatever came of it."
    )
    last_published: Moment | None = Field(
        default=None, description="When the forecast that is served was published."
    )
    held_back: bool = Field(default=False, description="Whether a later run waits to be mended or accepted.")
    stale: bool = Field(default=False, description="Whether newer sales are overdue.")
    error: str | None = Field(default=None, description="Why the answer is 503.")
    warnings: list[str] = Field(default=[], description="Why it is held back or stale.")


class Generation(Record):
    name: str
    launch: date
    aliases: list[str]


class Project(BaseModel):
    name: str
    kind: Literal["line", "catalogue"]
    unit: str
    generations: list[Generation]
    seeds: dict[str, list[str]]
    models: list[str]
    published_run: int | None


class Estimate(Open):
    median: float | None
    lo_95: float | None
    hi_95: float | None


class Row(Open):
    period: str | float = Field(description="Its first day, or its number if it has no date.")
    median: float
    mean: float
    lo_80: float
    hi_80: float
    lo_95: float
    hi_95: float


class Total(BaseModel):
    median: float
    lo_80: float
    hi_80: float
    lo_95: float
    hi_95: float


class LaunchForecast(Total):
    generation: str
    launch: date
    line: str | None
    phase: Literal["pre-launch", "post-launch"]
    age: int = Field(description="The periods for which it has been on sale. The horizon follows them.")
    sold_so_far: float
    before: float | None = Field(description="The last run's forecast, for the periods that both runs cover.")
    after: float | None = Field(description="This run's, for the same periods.")
    change: float | None = Field(description="As a share of `before`.")


class InputFinding(BaseModel):
    kind: Literal["damage", "unusual", "stale", "note"]
    subject: str = Field(description="Stays the same for as long as it is the same trouble.")
    text: str


class Forecast(Findings):
    generation: str
    phase: Literal["pre-launch", "post-launch"]
    as_of: date
    model: str
    unit: str
    total: list[Row] = Field(description="The whole line, or in a catalogue the launch alone.")
    launch_total: Total | None = Field(None, description="The launch's own sales over the horizon.")
    by_generation: dict[str, list[Row]]
    what_if: dict[str, Any] | None = Field(
        None, description="If one was asked for. Its rows are in `tables.scenario`; `total` stays the base."
    )
    target: dict[str, Any] | None = Field(None, description="The `chance` of passing the target.")
    build: dict[str, Any] | None = Field(None, description="How many `units` to build.")
    track_record: dict[str, Any] | None = Field(None, description="How the model did on past launches.")
    findings: list[InputFinding] = Field(
        [], description="Those of the warnings that a check of the input gave."
    )


class PublishedForecast(Forecast):
    run: int


class ForecastOfRun(BaseModel):
    run: int
    as_of: date
    published_at: Moment
    total: list[Row]


class Score(Open):
    model: str
    rmse: float | None
    crps: float | None
    coverage_80: float | None
    coverage_95: float | None


class Replayed(Row):
    model: str
    generation: str
    cutoff: date
    actual: float


class ReplayedTotal(Total):
    model: str
    generation: str
    cutoff: date
    actual: float


class Backtest(Findings):
    rows: list[Replayed]
    launch_totals: list[ReplayedTotal] = []
    scores: list[Score]


class Explanation(Findings):
    split: list[dict[str, Any]] = Field(
        description="Each generation's new buyers, leapfroggers and switchers."
    )
    effects: list[dict[str, Any]] = Field(description="What each topic and signal adds to each generation.")
    buyers_by_period: list[dict[str, Any]]


class Topic(Open):
    topic: str
    share: float | None
    coherence: float | None
    seeds: str
    words: str


class Prevalence(Open):
    slice: date | None = Field(description="Its first day; null for comments without a date.")
    topic: str
    share: float | None
    comments: int
    lo_95: float | None = None
    hi_95: float | None = None


class TopicChange(Open):
    topic: str
    slice: date = Field(description="The first day of the new level.")
    before: float
    after: float
    words: str


class UnseededTopic(Open):
    share: float
    words: str


class TopicWord(Open):
    topic: str
    word: str


class Topics(Findings):
    comments: int
    topics: list[Topic]
    unseeded_topics: list[UnseededTopic] = []
    prevalence: list[Prevalence]
    changes: list[TopicChange] = []
    words: list[TopicWord]
    trends: list[TopicWord]
    suggested_seeds: list[TopicWord]
    unmatched_seeds: list[TopicWord]


class Model(Findings):
    name: str | None = Field(None, description="That of the project's entry. An upload has none.")
    generation: str | None = None
    estimates: dict[str, Estimate]


class Viral(Model):
    daily: list[Row]
    reach: list[Row]


class Social(Model):
    model: str
    adopters: list[Row]


class Network(Model):
    family: str
    r2: float | None
    families: list[dict[str, Any]]


class Run(Record):
    id: int
    status: Literal["running", "published", "held", "failed"]
    started_at: Moment
    finished_at: Moment | None
    as_of: date | None
    seed: int
    scheduled: bool
    error: str | None = Field(description="Why it failed, or was held back.")
    inputs: dict[str, str] = Field(description="Each input's hash.")
    versions: dict[str, str]


class Job(Record):
    id: str
    kind: JobKind
    status: Literal["queued", "running", "completed", "failed"]
    progress: str
    request: dict[str, Any]
    created_at: Moment
    started_at: Moment | None
    finished_at: Moment | None
    error: str | None = Field(description="Why it failed.")


class JobWithResult(Job):
    result: Forecast | Topics | Viral | Social | Network | None = Field(
        description="Once completed: what the command of that kind prints with `--json`."
    )


class Comment(Record):
    id: int
    posted_at: Moment | None
    generation: str | None
    sentiment: float | None = Field(description="From -1 to 1; null where tone was not scored.")
    tone: Literal["positive", "neutral", "negative"] | None
    topics: dict[str, float]
    text: str
    repeats: int = Field(description="How many comments have this wording. A topic lists each wording once.")
    unknown: bool = Field(description="It has no modelled word, so its shares say nothing.")


class CommentPage(BaseModel):
    total: int
    limit: int
    offset: int
    items: list[Comment]
