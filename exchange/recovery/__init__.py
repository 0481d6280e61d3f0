"""Saves a core, loads it again, and carries it over a past that it did not work out itself."""
