"""Brings a gateway back after a restart: from a checkpoint, and then from the batches since."""
