"""FIX's encoding. Text is Latin-1 throughout, so any byte survives a round trip."""
