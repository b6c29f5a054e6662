"""What Launchcast keeps: rows in SQLite or PostgreSQL, and fits as files beside them."""
