"""How orders trade: the ledger, an aggressor's walk of the book, routing, the settle loop."""
