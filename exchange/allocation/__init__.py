"""Rule 7.37(b): how an aggressor is shared out among the orders at one price."""
