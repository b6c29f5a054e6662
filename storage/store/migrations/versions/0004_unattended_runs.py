"""Adds what runs are checked against, when caches were used, the schedule, and what must stay erased."""

import secrets

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("runs", sa.Column("scheduled", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.add_column("comments", sa.Column("author_key", sa.BigInteger(), nullable=True))
    op.create_table(
        "cache_uses",
        sa.Column("name", sa.Text(), primary_key=True),
        sa.Column("until_run", sa.Integer(), nullable=False),
        sa.Column("parts", sa.JSON(), nullable=False),
    )
    op.create_table(
        "forgotten",
        sa.Column("kind", sa.Text(), primary_key=True),
        sa.Column("key", sa.BigInteger(), primary_key=True, autoincrement=False),
    )
    facts = op.create_table(
        "facts",
        sa.Column("name", sa.Text(), primary_key=True),
        sa.Column("value", sa.JSON(), nullable=False),
    )
    # An earlier release left the words of removed comments in the index.
    first = {"salt": secrets.token_urlsafe(12), "index has removed words": True}
    op.bulk_insert(facts, [{"name": name, "value": value} for name, value in first.items()])
    snapshots = op.create_table(
        "snapshots",
        sa.Column("run_id", sa.Integer(), sa.ForeignKey("runs.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("content", sa.JSON(), nullable=False),
    )
    _snapshot_last_run(snapshots)


def _snapshot_last_run(snapshots: sa.Table) -> None:
    """What is loaded stands for the last run's input, so that the first run after an upgrade is checked."""
    connection = op.get_bind()
    run_id = connection.scalar(sa.text("SELECT max(id) FROM runs WHERE status = 'published'"))
    details = sa.select(sa.column("details", sa.JSON)).select_from(sa.table("recipes"))
    read = connection.scalar(details.where(sa.column("name") == "sales"))
    if run_id is None or read is None:
        return
    sales = connection.execute(sa.text("SELECT period, generation, units FROM sales WHERE units IS NOT NULL"))
    rows = [[str(period), generation, units] for period, generation, units in sales]
    counts = connection.execute(
        sa.text("SELECT source_id, count(day), count(*) FROM comments GROUP BY source_id")
    )
    sizes = {f"comments:{source}": dated or every for source, dated, every in counts}
    content = {"period": read["period"], "sales": rows, "sizes": sizes}
    connection.execute(snapshots.insert().values(run_id=run_id, content=content))
