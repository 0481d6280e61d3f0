"""What happens to an order: admission, execution, changes and the settle loop."""
