"""Orders that rest displayed at a price of their own."""
