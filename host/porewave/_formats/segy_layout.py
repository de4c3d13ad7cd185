"""Where SEG-Y keeps what we read and write. Bytes are counted from 1, as in the standard."""

import numpy as np

TEXT_BYTES = 3200
FILE_BYTES = 3600
TRACE_BYTES = 240

IBM_FLOAT = 1
IEEE_FLOAT = 5
SAMPLE_TYPES = {
    IBM_FLOAT: "u4",
    2: "i4",
    3: "i2",
    IEEE_FLOAT: "f4",
    6: "f8",
    8: "i1",
    9: "i8",
    10: "u4",
    11: "u2",
    12: "u8",
    16: "u1",
}

SEISMIC = 1
SWEEP = 6
NOT_SEISMIC = {
    2: "dead",
    3: "a dummy",
    4: "a time break",
    5: "an uphole trace",
    SWEEP: "a sweep",
    7: "a timing trace",
    8: "a water break",
}

# The first line of our own files. Only under it are bytes 181-240 read as OWN_FIELDS.
OWN_MARK = "POREWAVE SEG-Y LAYOUT"
OWN_VERSION = 1
HOLE_LINES = range(14, 38)
DRIVE_KINDS = ("prbs", "burst")

FILE_FIELDS = {
    "interval_us": (3217, "u2"),
    "length": (3221, "u2"),
    "format": (3225, "i2"),
    "sorting": (3229, "i2"),
    "measurement_system": (3255, "i2"),
    "extended_length": (3269, "u4"),
    "extended_interval_us": (3273, "f8"),
    "byte_order": (3297, "u4"),
    "revision": (3501, "u1"),
    "minor_revision": (3502, "u1"),
    "fixed_length": (3503, "i2"),
    "extra_texts": (3505, "i2"),
    "extra_trace_headers": (3507, "u4"),
    "trailers": (3529, "i4"),
}
TRACE_FIELDS = {
    "in_line": (1, "i4"),
    "in_file": (5, "i4"),
    "shot": (9, "i4"),
    "channel": (13, "i4"),
    "kind": (29, "i2"),
    "offset": (37, "i4"),
    "receiver_elevation": (41, "i4"),
    "source_elevation": (45, "i4"),
    "source_depth": (49, "i4"),
    "vertical_scalar": (69, "i2"),
    "horizontal_scalar": (71, "i2"),
    "source_x": (73, "i4"),
    "source_y": (77, "i4"),
    "receiver_x": (81, "i4"),
    "receiver_y": (85, "i4"),
    "coordinate_units": (89, "i2"),
    "delay_ms": (109, "i2"),
    "length": (115, "u2"),
    "interval_us": (117, "u2"),
    "time_scalar": (215, "i2"),
}
OWN_FIELDS = {
    "interval_s": (181, "f8"),
    "own_length": (189, "i4"),
    "unplaced": (193, "u1"),
    "start_s": (197, "f8"),
    "frequency_hz": (205, "f8"),
    "cycles": (213, "u2"),
    "noise": (217, "f4"),
    "source_along_m": (221, "f8"),
    "receiver_along_m": (229, "f8"),
    "source_hole": (237, "u1"),
    "receiver_hole": (238, "u1"),
    "drive": (239, "u1"),
    "clipped": (240, "u1"),
}
UNPLACED = {"source": 1, "receiver": 2}


def file_header(order: str) -> np.dtype:
    return _record(FILE_FIELDS, FILE_BYTES, order)


def trace_header(order: str) -> np.dtype:
    return _record(TRACE_FIELDS | OWN_FIELDS, TRACE_BYTES, order)


def _record(fields: dict[str, tuple[int, str]], size: int, order: str) -> np.dtype:
    return np.dtype(
        {
            "names": list(fields),
            "formats": [order + kind for _, kind in fields.values()],
            "offsets": [byte - 1 for byte, _ in fields.values()],
            "itemsize": size,
        }
    )
