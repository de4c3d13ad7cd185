"""Keeping a small heap, whose objects never move, in one piece."""

import gc

_COLLECT_EVERY_BYTES = 4096


def make_arena(size: int) -> bytearray:
    """The memory for shots. Call this before importing the rest of the firmware.

    It also makes collections frequent. What lasts is then packed low in the heap instead of being
    strewn among garbage, and the top stays in one piece for plans and open files.
    """
    gc.collect()
    if hasattr(gc, "threshold"):
        gc.threshold(_COLLECT_EVERY_BYTES)
    return bytearray(size)


def collect() -> None:
    """Collect now, so that the next few kilobytes cause no pause. CPython needs none."""
    if hasattr(gc, "threshold"):
        gc.collect()


def free_bytes() -> "int | None":
    collect()
    return gc.mem_free() if hasattr(gc, "mem_free") else None
