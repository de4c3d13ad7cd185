"""What the tool plays, and what it makes of what it hears."""

import numpy as np

from porewave_hil._plans import burst, delay_s, noise, plan, samples, tone
from porewave_hil._rigs.rig import Rig
from porewave_hil._rigs.twin import TwinRig
from porewave_hil._scenario import scenario
from porewave_hil._simulated.sound import UniformRock
from porewave_shared import mseq, record


def _check_delay(rig: Rig, shot: record.Record) -> None:
    error_s = delay_s(shot) - rig.delay_s
    assert abs(error_s) < record.interval_s(shot.head) / 10, f"off by {1e6 * error_s:.1f} µs"


@scenario()
def a_code_is_timed_to_a_tenth_of_a_sample(rig: Rig) -> None:
    (shot,) = rig.run(plan(tone(chips=31, stacks=2)))
    _check_delay(rig, shot)


@scenario()
def a_five_cycle_burst_is_timed_likewise(rig: Rig) -> None:
    (shot,) = rig.run(plan(burst(chips=8, stacks=2)))
    _check_delay(rig, shot)


@scenario()
def the_monitor_correlates_to_one_peak(rig: Rig) -> None:
    (shot,) = rig.run(plan(tone(stacks=1)))
    chips = np.abs(samples(shot, 0)).reshape(9, -1).max(axis=1)
    assert np.argmax(chips) in (3, 4)
    assert chips[[0, 1, 7, 8]].max() < chips.max() / 10, chips


@scenario()
def each_frequency_is_recorded_as_played(rig: Rig) -> None:
    tones = [tone(frequency_mhz=1000 * hz, chips=31, stacks=1) for hz in (1870, 4410)]
    for shot, wanted in zip(rig.run(plan(*tones)), tones, strict=True):
        assert abs(1000 * record.frequency_hz(shot.head) / wanted.frequency_mhz - 1) < 0.005
        _check_delay(rig, shot)


@scenario("speed")
def every_code_from_order_5_to_12_runs(rig: Rig) -> None:
    tones = [tone(chips=mseq.length(order), cycles=1, stacks=2) for order in range(5, 13)]
    for shot, wanted in zip(rig.run(plan(*tones)), tones, strict=True):
        assert shot.head.chips == wanted.chips
        _check_delay(rig, shot)


@scenario("speed")
def a_long_stack_neither_smears_nor_overflows(rig: Rig) -> None:
    fast = tone(frequency_mhz=4_000_000, current_ma=500, chips=31, cycles=1, window_chips=24)
    few, many = rig.run(plan(fast, fast._replace(stacks=4096)))
    assert np.allclose(samples(many, 1), samples(few, 1), atol=np.ptp(samples(few, 1)) / 20)


@scenario("world")
def a_string_of_24_is_heard_in_order(rig: TwinRig) -> None:
    shots = rig.run(plan(hydrophones=24))
    heard = [(shot, i) for shot in shots for i in range(1, len(shot.waves))]
    assert [shot.waves[i].channel for shot, i in heard] == list(range(1, 25))
    for below_m, (shot, i) in enumerate(heard):
        assert abs(delay_s(shot, i) - np.hypot(rig.delay_s, below_m / 5000)) < 5e-6


@scenario("world")
def clipping_is_flagged(rig: TwinRig) -> None:
    rig.world.medium = UniformRock(level=1.5)
    (shot,) = rig.run(plan())
    assert [wave.flags for wave in shot.waves] == [0, record.CLIPPED]


@scenario("world")
def a_24_bit_converter_hears_what_12_bits_cannot(rig: TwinRig) -> None:
    rig.reset(earth=UniformRock(level=2e-5, noise=2e-5), bits=24)
    (shot,) = rig.run(plan(tone(stacks=300)))
    _check_delay(rig, shot)
    assert abs(noise(shot, 1) / (2e-5 / (300 * 63) ** 0.5) - 1) < 0.1


@scenario("world")
def stacking_stops_at_the_target_ratio(rig: TwinRig) -> None:
    rig.world.medium = UniformRock(level=0.01, noise=0.05)
    (shot,) = rig.run(plan(tone(stacks=4096), target_snr=20))
    assert 100 < shot.waves[1].stacks < 300, shot.waves[1].stacks
    assert np.abs(samples(shot, 1)).max() >= 19.9 * noise(shot, 1)


@scenario("world")
def a_bang_does_not_spoil_the_stack(rig: TwinRig) -> None:
    rig.world.medium = UniformRock(level=0.02, noise=0.002)
    rig.world.mishaps[1] = "bang"
    clean, disturbed = rig.run(plan(tone(), tone()))
    assert (clean.head.rejected, disturbed.waves[1].flags) == (0, 0)
    assert disturbed.head.rejected
    assert np.std(samples(disturbed, 1) - samples(clean, 1)) < 2 * noise(clean, 1)


@scenario("world")
def lost_samples_are_never_stacked(rig: TwinRig) -> None:
    rig.world.mishaps[1] = "overrun"
    clean, disturbed = rig.run(plan(tone(), tone()))
    assert (disturbed.waves[1].stacks, disturbed.head.rejected, rig.world.bursts) == (8, 1, 3)
    assert np.std(samples(disturbed, 1) - samples(clean, 1)) < 2 * noise(clean, 1)
