"""How a tool appears over Bluetooth Low Energy: a byte stream in each direction."""

from binascii import hexlify

SERVICE = "7a1e0001-5c3b-4f0d-9b6e-706f72657761"
TO_TOOL = "7a1e0002-5c3b-4f0d-9b6e-706f72657761"  # written without response
FROM_TOOL = "7a1e0003-5c3b-4f0d-9b6e-706f72657761"  # notified

PACKET_BYTES = 20  # what every connection carries, whatever its ends claim
NAME_PREFIX = "porewave-"


def advertised_name(tool_id: bytes) -> str:
    return NAME_PREFIX + hexlify(tool_id[-4:]).decode()
