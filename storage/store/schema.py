"""The store's tables. A change here needs a migration in `migrations/versions`."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Date,
    DateTime,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    false,
)

metadata = MetaData()


def _owner(name: str, target: str, *, primary_key: bool = False) -> Column:
    return Column(
        name, Integer, ForeignKey(target, ondelete="CASCADE"), nullable=False, primary_key=primary_key
    )


# What each derived table was made from, so that a step knows when it is stale.
recipes = Table(
    "recipes",
    metadata,
    Column("name", Text, primary_key=True),
    Column("fingerprint", Text, nullable=False),
    Column("details", JSON, nullable=False),
)

sources = Table(
    "sources",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("identity", Text, nullable=False, unique=True),
    Column("label", Text, nullable=False),
    Column("generation", Text),
    Column("active", Boolean, nullable=False),
    Column("fingerprint", Text),
    Column("state", JSON, nullable=False),
    Column("warnings", JSON, nullable=False),
    Column("collected_at", DateTime),
    Column("error", Text),
    sqlite_autoincrement=True,
)

# No author's name is stored, on purpose: `author_key` is a keyed hash of it, by which `forget` finds them.
# Ids are never reused, since topic fits refer to them.
# Their word index differs by database, so only the migration describes it. Its names have `comment_search`.
comments = Table(
    "comments",
    metadata,
    Column("id", Integer, primary_key=True),
    _owner("source_id", "sources.id"),
    Column("digest", BigInteger, nullable=False),
    Column("external_id", Text),
    Column("posted_at", DateTime),
    Column("day", Date),
    Column("text", Text, nullable=False),
    Column("generation", Text),
    Column("author_key", BigInteger),
    Index("ix_comments_day", "source_id", "day", "digest"),
    Index("ix_comments_external_id", "source_id", "external_id"),
    sqlite_autoincrement=True,
)

# Keyed hashes of the comments, authors and sources that must not be loaded again.
forgotten = Table(
    "forgotten",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("key", BigInteger, primary_key=True, autoincrement=False),
)

comment_tokens = Table(
    "comment_tokens",
    metadata,
    _owner("comment_id", "comments.id", primary_key=True),
    Column("tokens", Text, nullable=False),
    Column("sentiment", Double),
)

comment_mentions = Table(
    "comment_mentions",
    metadata,
    _owner("comment_id", "comments.id", primary_key=True),
    Column("named", Text),
)

sales = Table(
    "sales",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("period", Date, nullable=False),
    Column("generation", Text),
    Column("units", Double),
)

prices = Table(
    "prices",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("period", Date, nullable=False),
    Column("generation", Text),
    Column("price", Double),
)

# The rows of the project's `[[signals]]` files. `signals` below holds what is made from comments.
signal_values = Table(
    "signal_values",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("date", Date, nullable=False),
    Column("generation", Text, nullable=False),
    Column("signal", Text, nullable=False),
    Column("value", Double, nullable=False),
)

signal_sets = Table(
    "signal_sets",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("fingerprint", Text, nullable=False, unique=True),
    Column("as_of", Date, nullable=False),
    Column("warnings", JSON, nullable=False),
)

# A row without a period belongs to the generation's pre-launch window, of which `seen` was observed.
signals = Table(
    "signals",
    metadata,
    Column("id", Integer, primary_key=True),
    _owner("set_id", "signal_sets.id"),
    Column("generation", Text, nullable=False),
    Column("period", Date),
    Column("signal", Text, nullable=False),
    Column("value", Double),
    Column("seen", Double),
    Index("ix_signals_set_id", "set_id"),
)

runs = Table(
    "runs",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("status", Text, nullable=False),
    Column("started_at", DateTime, nullable=False),
    Column("finished_at", DateTime),
    Column("as_of", Date),
    Column("seed", BigInteger, nullable=False),
    Column("settings", JSON, nullable=False),
    Column("versions", JSON, nullable=False),
    Column("inputs", JSON, nullable=False),
    Column("fits", JSON, nullable=False),
    Column("error", Text),
    Column("scheduled", Boolean, nullable=False, server_default=false()),
    sqlite_autoincrement=True,
)

# A run's input, as far as later runs are checked against it. Only the newest runs have one.
snapshots = Table(
    "snapshots",
    metadata,
    _owner("run_id", "runs.id", primary_key=True),
    Column("content", JSON, nullable=False),
)

# A cached result is kept through the run `until_run`, and so are the `parts` that it was made from.
cache_uses = Table(
    "cache_uses",
    metadata,
    Column("name", Text, primary_key=True),
    Column("until_run", Integer, nullable=False),
    Column("parts", JSON, nullable=False),
)

# Single values, such as when the schedule is next due.
facts = Table(
    "facts",
    metadata,
    Column("name", Text, primary_key=True),
    Column("value", JSON, nullable=False),
)

results = Table(
    "results",
    metadata,
    Column("id", Integer, primary_key=True),
    _owner("run_id", "runs.id"),
    Column("kind", Text, nullable=False),
    Column("name", Text, nullable=False),
    Column("generation", Text),
    Column("analysis", JSON, nullable=False),
    Index("ix_results_run_id", "run_id", "kind"),
)

# A row without a generation is the line's total.
forecasts = Table(
    "forecasts",
    metadata,
    Column("id", Integer, primary_key=True),
    _owner("run_id", "runs.id"),
    Column("generation", Text),
    Column("period", Date, nullable=False),
    *(Column(name, Double) for name in ("median", "mean", "lo_80", "hi_80", "lo_95", "hi_95")),
    Index("ix_forecasts_run_id", "run_id"),
)

# `result` is the document that the API gives, and `analyses` is what a page is drawn from.
jobs = Table(
    "jobs",
    metadata,
    Column("id", Text, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("request", JSON, nullable=False),
    Column("progress", Text, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("created_at", DateTime, nullable=False),
    Column("started_at", DateTime),
    Column("finished_at", DateTime),
    Column("error", Text),
    Column("result", JSON),
    Column("analyses", JSON),
    Index("ix_jobs_status", "status"),
    Index("ix_jobs_created_at", "created_at"),
)

# Uploads, kept until their job ends.
job_files = Table(
    "job_files",
    metadata,
    Column("job_id", Text, ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("name", Text, primary_key=True),
    Column("content", LargeBinary, nullable=False),
)
