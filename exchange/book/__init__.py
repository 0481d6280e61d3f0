"""What a core knows about its symbol: resting orders, away quotes and the last sale."""
