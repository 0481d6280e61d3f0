"""The session layer, without I/O. It is told the time and reports its next deadline."""
