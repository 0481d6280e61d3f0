"""A firm's requests: whether an order is admitted, and how it is cancelled or replaced."""
