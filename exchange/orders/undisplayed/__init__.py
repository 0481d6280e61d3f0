"""Orders that rest undisplayed, and trade with any aggressor."""
