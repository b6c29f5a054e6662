"""Text to tokens, topics and sentiment, and those to signals per generation and period."""
