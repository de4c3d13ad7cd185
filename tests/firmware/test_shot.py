import numpy as np
import pytest
from scipy.signal import hilbert

from porewave_hil._plans import DISTANCE_M, burst, delay_s, plan, samples, tone
from porewave_hil._simulated import sound
from porewave_hil._simulated.sound import UniformRock
from porewave_shared import mseq, record
from porewave_shared.layout import ARENA_BYTES, Layout
from tests.firmware.bench import UTC_MS, Bench


@pytest.fixture
def captured(monkeypatch):
    """Every burst's frames, as the converter gave them."""
    bursts = []

    def digitise(frames, bits, real=sound.digitise):
        data = real(frames, bits)
        bursts.append(np.frombuffer(data, "<u2").reshape(frames.shape).astype(np.int64))
        return data

    monkeypatch.setattr(sound, "digitise", digitise)
    return bursts


def test_a_record_is_the_direct_correlation_of_what_followed_the_warm_up(tmp_path, captured):
    (shot,) = Bench(tmp_path).shoot(plan(tone(stacks=50, warm_up=2), hydrophones=3))
    assert len(captured) == 2
    periods = np.concatenate([frames.reshape(-1, 63, 8, 4)[2:] for frames in captured])
    assert len(periods) == 50
    stack, code = (periods - 2048).sum(axis=0), 1 - 2 * np.array(mseq.bits(6), int)
    for slot, wave in enumerate(shot.waves):
        lags = range(wave.first // 8, (wave.first + wave.count) // 8)
        direct = np.concatenate([np.roll(code, lag) @ stack[:, :, slot] for lag in lags])
        assert np.array_equal(np.frombuffer(shot.samples[slot], "<i4"), direct)


@pytest.mark.parametrize("signal", [tone(), burst(), tone(samples_per_cycle=7, cycles=3)])
def test_skew_and_late_start_cancel_against_the_monitor(tmp_path, signal):
    (shot,) = Bench(tmp_path, UniformRock(noise=0.002), 1 << 16).shoot(plan(signal, hydrophones=4))
    assert len({wave.skew_ticks for wave in shot.waves}) == 5
    for index in range(1, 5):
        true_s = np.hypot(DISTANCE_M, index - 1) / 5000
        assert delay_s(shot, index) == pytest.approx(true_s, abs=1e-6)
        assert np.abs(hilbert(samples(shot, index))).max() == pytest.approx(0.2, rel=0.2)


def test_a_burst_has_five_cycles(tmp_path):
    (shot,) = Bench(tmp_path).shoot(plan(burst()))
    assert np.count_nonzero(samples(shot, 0) > 0.3) == 5


@pytest.mark.parametrize("signal", [tone(chips=1023), burst(chips=400), tone(chips=4095, cycles=1)])
def test_passes_give_what_a_large_memory_gives(tmp_path, signal):
    silent, survey = UniformRock(noise=0), plan(signal._replace(stacks=2))
    assert Layout(survey, signal, 1, 12, ARENA_BYTES).passes > 1
    (small,) = Bench(tmp_path / "small", silent).shoot(survey)
    (large,) = Bench(tmp_path / "large", silent, arena_bytes=1 << 20).shoot(survey)
    assert small.samples == large.samples


def test_full_scale_stacked_1024_times_over_1023_chips_does_not_overflow(tmp_path):
    # On CPython a store past 31 bits raises, where the chip would wrap.
    rock = UniformRock(level=30, noise=0)
    signal = tone(
        chips=1023,
        cycles=1,
        stacks=1040,
        frequency_mhz=50_000_000,
        window_start=198,
        window_chips=5,
        current_ma=100,
    )
    (shot,) = Bench(tmp_path, rock).shoot(plan(signal))
    assert shot.waves[1].shift == 1
    assert np.abs(samples(shot, 1)).max() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(("level", "clipped"), [(0.6, False), (1.5, True)])
def test_clipping_is_flagged_on_its_channel(tmp_path, level, clipped):
    (shot,) = Bench(tmp_path, UniformRock(level=level)).shoot(plan())
    assert [bool(wave.flags & record.CLIPPED) for wave in shot.waves] == [False, clipped]


@pytest.mark.parametrize("signal", [tone(), burst()])
@pytest.mark.parametrize("hum", [0, 0.1])
def test_noise_estimate_is_the_scatter_of_the_samples(tmp_path, signal, hum):
    (clean,) = Bench(tmp_path / "clean", UniformRock(noise=0)).shoot(plan(signal))
    (noisy,) = Bench(tmp_path / "noisy", UniformRock(noise=0.03)).shoot(plan(signal))
    (shot,) = Bench(tmp_path / "hum", UniformRock(noise=0.03, hum=hum), seed=1).shoot(plan(signal))
    estimate = shot.waves[1].noise * record.scale(shot.head, shot.waves[1])
    assert estimate == pytest.approx(np.std(samples(noisy, 1) - samples(clean, 1)), rel=0.2)


def test_one_period_has_no_noise_estimate(tmp_path):
    (shot,) = Bench(tmp_path).shoot(plan(tone(stacks=1)))
    assert shot.waves[1].noise < 0


def test_the_record_has_the_true_frequency(tmp_path):
    (shot,) = Bench(tmp_path).shoot(plan(tone(frequency_mhz=41_400_000, current_ma=100)))
    assert record.frequency_hz(shot.head) == 48e6 / (145 * 8)


def test_a_high_frequency_is_heard_on_fewer_hydrophones_at_once(tmp_path):
    high = tone(frequency_mhz=30_000_000, current_ma=100, stacks=1)
    assert [len(shot.waves) for shot in Bench(tmp_path).shoot(plan(high, hydrophones=3))] == [3, 2]


def test_a_plan_is_walked_in_order_and_on_time(tmp_path):
    tones = tone(), tone(frequency_mhz=3_000_000)
    shots = Bench(tmp_path).shoot(
        plan(*tones, stations=3, hydrophones=6, delay_s=60, interval_s=20)
    )
    walked = [(s.head.source_mm, s.head.tone, [w.along_mm for w in s.waves[1:]]) for s in shots]
    assert walked == [
        (source_mm, number, along_mm)
        for source_mm in (10000, 11000, 12000)
        for number in (0, 1)
        for along_mm in ([10000, 11000, 12000, 13000], [14000, 15000])
    ]
    assert [shot.head.time_ms - UTC_MS for shot in shots[::4]] == [60000, 80000, 100000]
    assert not any(shot.head.flags for shot in shots)


def test_a_station_that_outlasts_its_time_is_flagged(tmp_path):
    shots = Bench(tmp_path).shoot(plan(tone(), tone(frequency_mhz=1_000_000), interval_s=1))
    assert [shot.head.flags for shot in shots] == [0, record.LATE]


@pytest.mark.parametrize(
    ("signal", "reason"),
    [
        (tone(current_ma=4001), "4.0 A at most"),
        (tone(frequency_mhz=70_000_000), "400 kS/s"),
        (tone(chips=4095, window_chips=2000), "Shorten the window"),
        (tone(chips=4095, frequency_mhz=100_000), "too long for a burst"),
    ],
)
def test_a_plan_that_cannot_run_is_refused_and_not_stored(tmp_path, signal, reason):
    bench = Bench(tmp_path)
    with pytest.raises(ValueError, match=reason):
        bench.arm(plan(signal))
    with pytest.raises(ValueError, match="holds no plan"):
        bench.call("arm")
