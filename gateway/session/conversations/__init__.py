"""What a logged-on connection says and expects, in each profile."""
