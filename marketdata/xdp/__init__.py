"""The XDP wire format: little-endian, unpadded, several messages to a datagram."""
