"""Order entry: application messages to commands."""
