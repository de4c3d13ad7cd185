import struct
from binascii import crc32
from pathlib import Path

import pytest

from porewave_hil._plans import burst, plan, tone
from porewave_shared import plan as plans
from porewave_shared.holes import Hole, position_m

FIXTURE = Path(__file__).parents[1] / "fixtures" / "plan_v1.bin"
SAMPLE = plan(
    tone(),
    burst(),
    stations=3,
    hydrophones=24,
    receiver_hole=Hole("孔-2", 652_000_000, 5_160_000_000, -2000, 9000, 3000),
)


def sealed(body):
    return body + struct.pack("<I", crc32(body))


def test_the_first_format_still_opens_and_is_still_written():
    assert plans.decode(FIXTURE.read_bytes()) == SAMPLE
    assert plans.encode(SAMPLE) == FIXTURE.read_bytes()


def test_the_second_format_adds_the_gas_interlock():
    data = FIXTURE.with_name("plan_v2.bin").read_bytes()
    assert plans.decode(data) == SAMPLE._replace(gas_tolerance_kpa=50, water_level_mm=-1200)
    assert plans.encode(plans.decode(data)) == data


def test_a_newer_format_is_refused():
    with pytest.raises(ValueError, match="format 9"):
        plans.decode(sealed(b"\x09" + FIXTURE.read_bytes()[1:-4]))


def test_any_damaged_byte_is_noticed():
    data = FIXTURE.read_bytes()
    for i in range(1, len(data)):
        with pytest.raises(ValueError, match="checksum"):
            plans.decode(data[:i] + bytes([data[i] ^ 16]) + data[i + 1 :])


def test_the_largest_plan_fits():
    hole = Hole("x" * 32, 0, 0, 0, 0, 0)
    largest = plan(
        *[tone()] * plans.MAX_TONES, hydrophones=24, source_hole=hole, receiver_hole=hole
    )
    largest = largest._replace(legs=largest.legs * plans.MAX_LEGS)
    assert plans.decode(plans.encode(largest)) == largest


def test_a_position_follows_the_hole():
    assert position_m(SAMPLE.receiver_hole, 10000) == pytest.approx(
        (652005, 5160000, 6.660254), abs=1e-6
    )
