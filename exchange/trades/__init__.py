"""The day's trades, and what can still happen to one: a review, a bust, a correction."""
