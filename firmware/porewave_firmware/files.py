"""Small files that are replaced whole, whenever the power fails."""

import os


def read(path: str) -> bytes:
    """The file's contents, or nothing if there is none."""
    # FAT renames over a file by removing it first, so a power cut can leave only the new one.
    for name in (path, path + ".new"):
        try:
            with open(name, "rb") as file:
                return file.read()
        except OSError:
            pass
    return b""


def replace(path: str, data: bytes) -> None:
    with open(path + ".new", "wb") as file:
        file.write(data)
    getattr(os, "replace", os.rename)(path + ".new", path)
