"""The rulebook: commands in, events out. No I/O, no clock, no FIX.

Rules are written for a buy. A sign (+1 buys, -1 sells) mirrors them, so
`sign * (a - b) > 0` reads "a is more aggressive than b".
"""
