"""The order types of Rule 7.31, one to a file."""
