"""Results as tables and sentences: all of the English of the generations model, a module per result."""
