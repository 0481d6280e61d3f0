"""Which tags and values each profile allows: one set of tables, to validate and to publish."""
