"""What the public functions return: tables, sentences and charts."""
