"""What runs on the pole, on CPython and on MicroPython. All of it is private to polewatch."""

__version__ = "0.1.0"
