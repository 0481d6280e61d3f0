"""The commands that run the venue, and that write out what it keeps."""
