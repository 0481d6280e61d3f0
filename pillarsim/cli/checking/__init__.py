"""The commands that give a verdict: on a FIX client, or on a script of orders."""
