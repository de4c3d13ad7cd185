"""Rock that obeys the wave equation, against closed forms, and the instrument that records it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special

from porewave import InputError, pick_traces
from porewave_hil import packer_tests, picks_table, random_site, truth_table, wave_records
from porewave_hil._rock.instrument import Instrument
from porewave_hil._rock.solver import solve
from porewave_hil._rock.wave_earth import WaveEarth, point_source
from porewave_hil._rock.wave_records import record


def uniform(width_m, dv_m_s, **rock):
    """5100 m/s everywhere, and only the top and the bottom source, whose waves graze the edges."""
    site = random_site(0, width_m, **rock)
    ones = np.ones_like(site.dv_m_s)
    ends = {name: getattr(site, name)[[0, -1]] for name in ("sources_m", "source_errors_m")}
    return replace(site, velocity_m_s=5100 * ones, dv_m_s=dv_m_s * ones, **ends)


def wavenumbers(law, dv_m_s):
    """At 1250 and 2500 Hz, where the phase velocity is 5100 m/s and `dv_m_s` more."""
    hz = np.array([1250.0, 2500.0])

    def relative(strength):
        slowness = law(hz, strength) ** -0.5
        return slowness / slowness[0].real

    strength = optimize.brentq(lambda y: 5100 / relative(y)[1].real - 5100 - dv_m_s, -0.01, 0.5)
    return 2 * np.pi * hz * relative(strength) / 5100


def zener(relaxation_hz):
    return lambda hz, y: (1 + (1 + y) * 1j * hz / relaxation_hz) / (1 + 1j * hz / relaxation_hz)


def kjartansson(hz, power):
    return (1j * hz) ** power


@pytest.mark.parametrize(
    ("dv_m_s", "law", "rock"),
    [
        (0, zener(1768), {}),
        (70, zener(1768), {}),
        (10, zener(7500), {"relaxation_hz": 7500}),
        (10, zener(420), {"relaxation_hz": 420}),
        (15, kjartansson, {"constant_q": True}),
    ],
)
def test_waves_in_uniform_rock_match_the_hankel_function(dv_m_s, law, rock):
    site = uniform(70, dv_m_s, **rock)
    hz = np.array(site.frequencies_hz)
    paths_m = site.actual_m(site.sources_m)[:, None] - site.actual_m(site.receivers_m)
    distance_m = np.linalg.norm(paths_m, axis=2, keepdims=True)
    exact = -0.25j * special.hankel2(0, wavenumbers(law, dv_m_s) * distance_m)
    miss = np.log(solve(site).spectra(hz) / exact)
    assert np.abs(miss.imag / (2 * np.pi * hz)).max() < 0.5e-6
    assert np.abs(miss.real).max() < 0.01


def test_skew_holes_in_anisotropic_rock_hear_the_ellipsoid():
    site = uniform(1.5, 0, anisotropy=1.2, fast_direction_deg=30, skew_deg=12, position_error=0)
    picks = picks_table(site, noise_cycles=0, delay_cycles=0, skips=0)
    x, y, z = (picks[f"receiver_{axis}_m"] - picks[f"source_{axis}_m"] for axis in "xyz")
    along, across = x * 3**0.5 / 2 + z / 2, z * 3**0.5 / 2 - x / 2
    time_s = np.sqrt(along**2 / 1.2 + across**2 * 1.2 + y**2).to_numpy() / 5100
    assert y.max() == pytest.approx(4.6 * np.tan(np.radians(6)))
    assert picks["time_s"].to_numpy() == pytest.approx(time_s, rel=1e-4)
    exact = 1.5 / (5100 * time_s) * np.exp(-2j * np.pi * picks["frequency_hz"].to_numpy() * time_s)
    heard = point_source(solve(site), np.array(site.frequencies_hz))[0]
    assert np.moveaxis(heard, 2, 0).ravel() == pytest.approx(exact, rel=0.005)
    tests = packer_tests(site)
    lean = (tests["bottom_y_m"] - tests["top_y_m"]) / (tests["bottom_z_m"] - tests["top_z_m"])
    assert np.degrees(np.arctan(lean)).tolist() == pytest.approx([-6] * 7 + [6] * 7)


def test_rays_obey_the_same_constant_q():
    site = uniform(70, 15, constant_q=True, position_error=0)
    picks = picks_table(site, noise_cycles=0, delay_cycles=0, skips=0, amplitude_noise=0)
    distance_m = np.hypot(70, picks["receiver_z_m"] - picks["source_z_m"])
    loss = -np.log(picks["amplitude"] * distance_m / 70) / distance_m
    exact = -wavenumbers(kjartansson, 15).imag
    assert loss.groupby(picks["frequency_hz"]).mean().to_numpy() == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize(
    ("site", "released"),
    [
        (
            {"seed": 1, "width_m": 3.0},
            [5206.990336009621, 7.502913390300936, -11.83653371443507, 3.2030890422657006e-12,
             0.000566189246248479, 0.8354724995682493],
        ),
        (
            {"seed": 5, "width_m": 1.5, "dip_deg": 30, "wet_zones": 1, "faults": 2,
             "related": False, "k_scatter": 0.3, "position_error": 0.05},
            [5186.736541156372, 10.026818621747, -12.674060576104019, 5.883880095058001e-13,
             0.0002801510208983471, 0.7713851652451301],
        ),
    ],
)  # fmt: skip
def test_a_released_call_keeps_its_result(site, released):
    site = random_site(**site)
    found = [
        *truth_table(site).iloc[100, 2:],
        packer_tests(site)["k_m_s"].iloc[-1],
        *picks_table(site).iloc[-1][["time_s", "amplitude"]],
    ]
    assert found == pytest.approx(released, rel=1e-12, abs=0)  # other processors round otherwise


def test_roughness_changes_only_the_velocity_and_is_fine_at_any_width():
    for width_m in (4, 150):
        smooth, rough = (truth_table(random_site(3, width_m, roughness=r)) for r in (0, 0.015))
        change = (rough.pop("velocity_m_s") / smooth.pop("velocity_m_s") - 1).to_numpy()
        assert change.std() == pytest.approx(0.015, rel=0.15)
        assert np.corrcoef(change[1:], change[:-1])[0, 1] < 0.7
        assert rough.to_numpy() == pytest.approx(smooth.to_numpy())


def test_dv_can_be_parted_from_k():
    usual, loose, none = (
        truth_table(random_site(3, 4, **rock))
        for rock in ({}, {"dv_scatter": 0.2}, {"dispersive": False})
    )
    assert np.log10(loose["dv_m_s"] / usual["dv_m_s"]).std() == pytest.approx(0.2, rel=0.3)
    assert not none["dv_m_s"].any()
    assert none["log10_k"].equals(usual["log10_k"])


@pytest.mark.parametrize(
    ("rock", "records", "message"),
    [
        ({"roughness": 1.5}, {}, "roughness of 1.5"),
        ({"anisotropy": 0.07}, {}, "Choose 1 to 1.5"),
        ({"relaxation_hz": 50}, {}, "relaxation_hz of 50"),
        ({"relaxation_hz": 3e4, "constant_q": True}, {}, "Leave out"),
        ({"relaxation_hz": 5200, "dv_scatter": 0.3}, {}, "no relaxation at 5200 Hz"),
        ({}, {"signal": "chirp"}, "no signal 'chirp'"),
        ({}, {"noise": -1}, "0 or more"),
        ({}, {"reversed_hydrophone": 24}, "Choose 0 to 23"),
    ],
)
def test_what_cannot_be_simulated_is_refused(rock, records, message):
    with pytest.raises(InputError, match=message):
        wave_records(random_site(0, 1.5, **rock), **records)


@pytest.fixture(scope="module")
def shots():
    site = random_site(2, 4, roughness=0.01)
    few = {name: getattr(site, name)[10:18] for name in ("sources_m", "source_errors_m")}
    return solve(replace(site, **few))


@pytest.mark.parametrize("signal", ["prbs", "burst", "impulse"])
def test_the_picker_finds_the_first_arrival_in_every_signal(shots, signal):
    site = shots.site
    picks = pick_traces(record(shots, Instrument.real(site), signal, 0.02))
    rays_s = np.hstack([site.times_s(source, site.receivers_m) for source in site.sources_m])[1]
    picks = picks.tail(len(rays_s))
    miss = ((picks["time_s"] - rays_s) * site.frequencies_hz[1])[picks["rejected"] == ""]
    assert ((miss - miss.median()).abs() < 0.3).sum() > 0.75 * len(picks)
    assert abs(miss.median()) < 0.5


def test_a_reversed_hydrophone_alone_changes_sign(shots):
    hz = np.array(shots.site.frequencies_hz)
    usual, miswired = (
        WaveEarth(shots, Instrument.real(shots.site, wrong)).responses(hz) for wrong in (None, 5)
    )
    assert np.flatnonzero((miswired != usual).any(axis=(0, 2))).tolist() == [5]
    assert miswired[:, 5] == pytest.approx(-usual[:, 5])


def test_the_twin_hears_what_the_records_hold(shots):
    site, instrument = shots.site, Instrument.real(shots.site)
    trace = record(shots, instrument, "burst", 0).traces[len(site.receivers_m) + 7]
    earth, lead = WaveEarth(shots, instrument), round(-trace.start_s / trace.interval_s)
    drive = np.pad(trace.drive.monitor, (0, 1000))
    heard = earth.hear(drive, trace.interval_s, site.sources_m[1], site.receivers_m[7])
    assert np.abs(trace.samples[lead + 25 :]).max() > 0.1  # an arrival, after the crosstalk
    assert heard[: len(trace.samples)] / earth.level == pytest.approx(trace.samples, abs=0.002)


def test_shear_and_tube_waves_come_when_they_should(shots):
    site, real = shots.site, Instrument.real(shots.site)

    def peaks_s(**flaws):
        """Of the top source's traces, less those of an instrument without either wave."""
        bare = replace(real, shear=0, tube_wave=0, crosstalk=0)
        made = [record(shots, each, "impulse", 0).traces for each in (bare, replace(bare, **flaws))]
        bare, full = (np.array([t.samples for t in each[: len(site.receivers_m)]]) for each in made)
        return np.abs([bare, full - bare]).argmax(axis=2) * made[0][0].interval_s

    within_s = 0.7 / site.centre_hz
    direct_s, shear_s = peaks_s(shear=1)
    rays_s = site.times_s(site.sources_m[0], site.receivers_m)[0]
    assert shear_s[:8] - direct_s[:8] == pytest.approx(0.75 * rays_s[:8], abs=within_s)
    along_m = np.abs(site.receivers_m[:, 1] - real.fracture_m)
    near, born_s = along_m < 2, direct_s[along_m.argmin()]
    tube_s = peaks_s(tube_wave=1)[1]
    assert tube_s[near] == pytest.approx(born_s + along_m[near] / 1400, abs=within_s)


def test_noise_is_as_strong_as_asked(shots):
    instrument = replace(Instrument.real(shots.site), crosstalk=0)
    clean, noisy = (
        np.array([trace.samples for trace in record(shots, instrument, "impulse", noise).traces])
        for noise in (0, 0.1)
    )
    assert (noisy - clean).std() == pytest.approx(0.1 * np.median(np.abs(clean).max(axis=1)))


def test_nothing_comes_before_the_first_arrival_over_a_long_path():
    site = uniform(150, 0, position_error=0)
    site = replace(site, sources_m=site.sources_m[:1], source_errors_m=site.source_errors_m[:1])
    bare = replace(Instrument.real(site), crosstalk=0)
    level = record(solve(site), bare, "burst", 0).traces[len(site.receivers_m)]
    time_s = level.start_s + level.interval_s * np.arange(len(level.samples))
    early = time_s < 150 / 5100 - 2 / site.frequencies_hz[1]
    assert np.abs(level.samples[early]).max() < 0.003 * np.abs(level.samples).max()
