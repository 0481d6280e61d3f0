"""The commands that do what a trader does."""
