"""Chips and instruments at the level of bytes on the bus. All of it also runs on MicroPython.

Nothing here imports a driver: registers and formats are written out again from the data sheets, so that a
driver's mistake is not repeated below it.
"""


class IllegalUse(Exception):
    """The driver did what the data sheet forbids. A real chip would misbehave in silence."""
