"""Rule 7.35: the opening, reopening and closing auctions in the exchange's own listings."""
