"""The commands that make order flow, and send it."""
