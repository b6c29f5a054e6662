"""Alembic's entry point. `Database` supplies the connection and its transaction."""

from alembic import context

from storage.store.schema import metadata

context.configure(
    connection=context.config.attributes["connection"], target_metadata=metadata, render_as_batch=True
)
context.run_migrations()
