"""The config file: its keys, its reading and its checks."""
