"""Order entry: application messages to commands, events to reports."""
