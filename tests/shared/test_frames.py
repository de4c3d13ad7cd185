import hmac

from hypothesis import given
from hypothesis import strategies as st

from porewave_shared import frames, messages

FRAMES = st.lists(
    st.tuples(st.integers(0, 255), st.integers(0, 2**32 - 1), st.binary(max_size=80)), max_size=6
)


def decode(stream, step=1000):
    decoder, found = frames.Decoder(100), []
    for start in range(0, len(stream), step):
        decoder.feed(stream[start : start + step])
        found += iter(decoder.take, None)
        assert decoder.waiting() < 100 + frames.OVERHEAD
    while decoder.waiting():
        decoder.give_up()
        found += iter(decoder.take, None)
    return [frame[1:] for frame in found]


def test_version_1_frames_keep_their_bytes():
    assert frames.encode(4, 0x01020304, b"hi").hex() == "f59a01040403020102007e3b6869fb45229a"


@given(FRAMES, st.integers(1, 50), st.binary(max_size=30), st.integers(0, 30))
def test_frames_are_found_among_junk_and_stumps_however_they_are_split(sent, step, junk, stump):
    between = junk + frames.encode(1, 1, bytes(60))[:stump]
    assert decode(b"".join(between + frames.encode(*frame) for frame in sent), step) == sent


def test_no_changed_or_dropped_byte_passes_or_costs_the_next_frame():
    frame, follower = frames.encode(2, 7, bytes(range(40))), frames.encode(3, 8, b"next")
    for at in range(len(frame)):
        for new in [b"", *(bytes([frame[at] ^ 1 << bit]) for bit in range(8))]:
            assert decode(frame[:at] + new + frame[at + 1 :] + follower) == [(3, 8, b"next")]


def test_a_frame_beyond_the_limit_is_passed_over():
    assert decode(frames.encode(1, 1, bytes(101)) + frames.encode(1, 2, b"")) == [(1, 2, b"")]


@given(st.binary(max_size=64), st.binary(), st.binary())
def test_the_signature_is_hmac_sha256(key, first, second):
    assert messages.Signer(key).digest(first, second) == hmac.digest(key, first + second, "sha256")


def test_a_tag_binds_session_kind_number_and_body():
    signer = messages.session(bytes(32), b"host", b"tool")
    signed = signer.sign(2, 5, b"arm")
    assert signer.check(2, 5, signed) == b"arm"
    assert signer.check(3, 5, signed) is None
    assert signer.check(2, 6, signed) is None
    assert signer.check(2, 5, b"A" + signed[1:]) is None
    assert signer.check(2, 5, b"") is None
    assert messages.session(bytes(32), b"host", b"tooL").check(2, 5, signed) is None
