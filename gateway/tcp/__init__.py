"""The FIX port: the only part of the gateway that has sockets and an event loop."""
