"""Keeping a small heap, whose objects never move, in one piece."""

import gc

_COLLECT_EVERY_BYTES = 4096


def make_arena(size: int) -> bytearray:
    """The memory for shots. Call this before importing the rest of the firmware.

    Until `settle` it makes collections frequent, so that modules and buffers are packed low in the
    heap instead of being strewn among garbage, and the top stays free for plans and files.
    """
    gc.collect()
    if hasattr(gc, "threshold"):
        gc.threshold(_COLLECT_EVERY_BYTES)
    return bytearray(size)


def settle() -> None:
    if hasattr(gc, "threshold"):
        gc.threshold(-1)


def collect() -> None:
    """Collect now, so that no pause follows and what is made next lies low. Not on CPython."""
    if hasattr(gc, "threshold"):
        gc.collect()


def free_bytes() -> "int | None":
    collect()
    return gc.mem_free() if hasattr(gc, "mem_free") else None
