"""In process, where two cases differ in one thing only."""
