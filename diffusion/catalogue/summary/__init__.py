"""The catalogue's results as tables and sentences. All of its English is here."""
