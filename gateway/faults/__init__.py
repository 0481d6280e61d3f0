"""Faults that a user provokes in a FIX session, to see what the firm's client does."""
