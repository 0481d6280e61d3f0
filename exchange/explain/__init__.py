"""A core's own account of one order. Nothing here runs, or changes anything, on the order path."""
