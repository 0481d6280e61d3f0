"""FIX 4.2: bytes to commands, events to reports. Only `server` touches a socket."""
