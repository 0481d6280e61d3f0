"""The settings: their keys, their reading from a file and the environment, and their checks."""
