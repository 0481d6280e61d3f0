"""Orders that never take, and that trade only with some aggressors."""
