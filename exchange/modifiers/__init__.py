"""What the modifiers of Rule 7.31 do, where that is more than a line in the matcher."""
