"""NYSE's XDP feeds: the wire format, the publisher process and the listener."""
