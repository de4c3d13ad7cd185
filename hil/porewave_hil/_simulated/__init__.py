"""The twin's two halves: a board in the firmware's process, and the world outside it.

`boot`, `board`, `flash` and the two links run beside the firmware, so most must suit MicroPython.
"""
