import json

import numpy as np
import pandas as pd
import pytest

from porewave._controlled_source.harmonics import Burst, find_bursts, harmonics
from tests.series import from_array

RATE_HZ = 1000.0
LAYOUT = """channel,field,x_m,length_m,azimuth_deg,gain,delay_s,response
near,E,600,20,0,100,,
current,I,0,350,0,,,
coil,B,600,,90,,0.002,coil.csv
dead,E,900,20,0,,,
"""


def earth(frequency_hz):
    return np.exp(-np.sqrt(1j * frequency_hz / 40))


def square(frequency_hz, duration_s, through=np.ones_like):
    """A square wave of height 1, as a logger's filter leaves it."""
    time_s = np.arange(int(duration_s * RATE_HZ)) / RATE_HZ
    order = np.arange(1, min(0.45 * RATE_HZ / frequency_hz, 60), 2)
    amplitudes = 4 / np.pi / order * through(order * frequency_hz)
    return (amplitudes @ np.exp(2j * np.pi * frequency_hz * np.outer(order, time_s))).imag


def test_the_papers_sweep_is_found_from_the_current():
    frequencies_hz = 2.0 ** np.arange(8, -5, -1)
    waves = [
        np.sign(np.sin(2 * np.pi * f * np.arange(0.3, max(2, 9 / f) * 1e3) / 1e3))
        for f in frequencies_hz
    ]
    waves.insert(4, np.zeros(3000))
    current = np.concatenate([wave * (1 + index) ** 0.5 for index, wave in enumerate(waves)])
    current += np.random.default_rng(0).normal(0, 0.02, len(current))
    bursts = find_bursts(from_array(["i"], RATE_HZ, current[None]))
    assert [burst.frequency_hz for burst in bursts] == pytest.approx(frequencies_hz, rel=1e-3)


@pytest.mark.parametrize("duration_s", [1.5, 20])
def test_errors_are_honest_under_swell_drift_and_spikes(duration_s):
    random, count = np.random.default_rng(1), 100
    clean = square(6.3, duration_s, earth)
    time_s = np.arange(len(clean)) / RATE_HZ
    noisy = clean + random.normal(0, 0.3, (count, len(clean))) + 5 * time_s
    noisy += np.sin(2 * np.pi * 0.11 * time_s + random.uniform(0, 7, (count, 1)))
    if duration_s > 10:
        noisy[np.arange(count)[:, None], random.integers(len(clean), size=(count, 3))] += 3000
        noisy[:, 5000:5400] = np.nan
    series = from_array(["c"] * (count + 1), RATE_HZ, np.vstack([square(6.3, duration_s), noisy]))
    found = harmonics(series.read, RATE_HZ, Burst(0, len(clean), 6.3))
    assert found.order.tolist() == [1, 3, 5, 7]
    assert found.current == pytest.approx(4 / np.pi / found.order, rel=0.01)
    scaled = np.abs(found.ratio - earth(6.3 * found.order)) / found.error
    assert 0.85 < np.sqrt(np.mean(scaled**2) / 2) < 1.25
    best = 0.3 * np.sqrt(2 / len(clean)) / (4 / np.pi)
    assert np.median(found.error[:, 0]) < 1.6 * best


@pytest.fixture
def files(tmp_path):
    def sweep(through):
        return np.r_[square(32, 2, through), square(4, 4, through), square(32, 2, through)]

    random, moment = np.random.default_rng(2), 10 * 350
    noise = random.normal(0, 0.01, (3, 8000))
    coil = sweep(lambda f: earth(f) * 1j * f * np.exp(-2j * np.pi * f * 0.002))
    record = {
        "time_s": np.arange(8000) / RATE_HZ,
        "current (A)": 10 * sweep(np.ones_like),
        "near (mV)": (sweep(earth) + noise[0] / 10) * 1e-9 * moment * 20 * 100 * 1e3,
        "coil": (coil + noise[1]) * 1e-13 * moment,
        "dead": 0 * noise[2],
    }
    pd.DataFrame(record).to_csv(tmp_path / "record.csv", index=False)
    (tmp_path / "layout.csv").write_text(LAYOUT)
    (tmp_path / "coil.csv").write_text("frequency_hz,amplitude,phase_deg\n1,1,90\n100,100,90\n")
    return tmp_path / "record.csv", "--layout", tmp_path / "layout.csv", "-o", tmp_path / "out"


def test_records_become_responses_in_si(cli, files):
    outcome = cli("csem", "process", *files)
    table = pd.read_csv(files[-1] / "data.csv")
    values = table.amplitude * np.exp(1j * np.radians(table.phase_deg))
    expected = earth(table.frequency_hz) * np.where(table.field == "E", 1e-9, 1e-13)
    assert np.abs(values / expected - 1).max() < 0.01
    assert table.query("field == 'E'").frequency_hz.tolist() == [4, 12, 20, 28, 32, 96, 160, 224]
    assert table.query("field == 'B'").frequency_hz.max() == 96
    assert "'dead' gave no usable response" in outcome.err
    sent = json.loads((files[-1] / "summary.json").read_text())["transmissions"]
    assert [each["current_a"] for each in sent] == pytest.approx([10] * 3, rel=0.01)


@pytest.mark.parametrize(
    ("old", "new", "options", "message"),
    [
        ("current,I", "current,E", [], "one row whose field is I"),
        ("near,E,600,20", "near,E,600,", [], "line 2: 'near' is a wire"),
        ("near,E", "near,Ex", [], "must be I"),
        ("dead,", "absent,", [], "absent"),
        (LAYOUT[LAYOUT.index("current") :], "dead,I,0,350,0,,,\n", [], "no 6 cycles"),
        (LAYOUT[LAYOUT.index("current") :], "dead,I,0,350,0,,,\n", ["--frequency", 4], "no rec"),
        ("", "", ["--frequency", 600], "half the sampling rate"),
    ],
)
def test_bad_layouts_are_explained(cli, files, old, new, options, message):
    files[2].write_text(LAYOUT.replace(old, new))
    assert message in cli("csem", "process", *files, *options, status=2).err
    assert not files[-1].exists()
