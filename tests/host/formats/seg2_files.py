"""SEG-2 files, as a seismograph would write them."""

import struct

import numpy as np


def write_seg2(path, traces, strings=(), order="<", code=4):
    """`traces` holds the samples and the strings of each."""

    def block(texts):
        encoded = [text.encode("latin-1") + b"\0" for text in texts]
        packed = b"".join(struct.pack(order + "H", len(text) + 2) + text for text in encoded)
        return packed + bytes(4 - len(packed) % 4 + 4)

    count, body, pointers = len(traces), block(strings), []
    for samples, own in traces:
        pointers.append(32 + 4 * count + len(body))
        raw = np.asarray(samples, order + {1: "i2", 2: "i4", 4: "f4", 5: "f8"}[code]).tobytes()
        fields = 0x4422, 32 + len(block(own)), len(raw), len(samples), code
        body += struct.pack(order + "HHIIB19x", *fields) + block(own) + raw
    head = struct.pack(order + "4H6B18x", 0x3A55, 1, 4 * count, count, 1, 0, 0, 1, 10, 0)
    path.write_bytes(head + struct.pack(f"{order}{count}I", *pointers) + body)
    return path
