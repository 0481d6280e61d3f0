"""Notices what the network lost, and gets it back."""
