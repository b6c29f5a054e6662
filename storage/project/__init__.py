"""`launchcast.toml`: its sections, and how it is read, started and edited. Also a backup's file."""
