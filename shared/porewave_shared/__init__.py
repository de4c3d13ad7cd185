"""What the tool and the laptop must agree on. Runs on MicroPython and on CPython."""

__version__ = "0.1.0"
