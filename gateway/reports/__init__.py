"""Events to reports: each session's record of its orders, and a writer for each profile."""
