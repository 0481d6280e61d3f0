"""The whole simulator, with no sockets, under seeded faults."""
