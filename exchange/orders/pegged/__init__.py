"""Orders whose price follows the PBBO or the last sale."""
