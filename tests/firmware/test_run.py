import json
import os
from pathlib import Path

import numpy as np
import pytest

from porewave_hil._plans import noise, plan, samples, tone
from porewave_hil._simulated import sound
from porewave_hil._simulated.sound import UniformRock
from porewave_shared import record
from porewave_shared.plan import COMMAND, SOURCE_WHEEL, Leg, encode
from tests.firmware.bench import UTC_MS, Bench

BRIEF = tone(chips=31, stacks=1)


def test_an_overlong_station_is_cut_short_and_the_next_is_on_time(tmp_path):
    bench = Bench(tmp_path)
    shots = bench.shoot(plan(tone(), tone(), tone(), stations=2, interval_s=1))
    assert [(s.head.station, s.head.tone, s.head.flags) for s in shots][:3] == [
        (0, 0, 0),
        (0, 1, record.LATE),
        (1, 0, 0),
    ]
    status = bench.call("status")
    assert status["done"] + status["skipped"] == status["total"] == 6


def test_a_cut_during_the_delay_costs_a_minute_at_most(tmp_path):
    bench = Bench(tmp_path)
    bench.arm(plan(BRIEF, delay_s=3600))
    bench.run(limit_s=3000)
    bench.boot()
    assert bench.run()["state"] == "done"
    assert 3600 <= bench.world.time_s <= 3661
    assert bench.records()[0].head.time_ms == UTC_MS + 3600_000


def test_a_commanded_station_is_finished_after_a_cut_without_a_new_command(tmp_path):
    bench = Bench(tmp_path)
    bench.arm(plan(BRIEF, BRIEF, stations=2, advance=COMMAND))
    bench.call("next")
    bench.run(until=lambda: bench.world.bursts == 1)
    with pytest.raises(ValueError, match="still being shot"):
        bench.call("next")
    bench.boot()
    assert (bench.run(limit_s=60)["done"], bench.world.bursts) == (2, 3)


def test_a_command_is_taken_straight_after_resuming_and_counts_once(tmp_path):
    bench = Bench(tmp_path)
    bench.arm(plan(BRIEF, stations=3, advance=COMMAND, settle_ms=5000))
    bench.call("next")
    bench.run(limit_s=1)
    bench.call("next")
    assert bench.run(limit_s=60)["done"] == 1
    bench.call("stop")
    bench.call("resume")
    bench.call("next")
    assert bench.run(limit_s=60)["done"] == 2


def test_the_wheel_ignores_stations_that_it_rewinds_past(tmp_path):
    bench = Bench(tmp_path)
    bench.world.board["wheel"] = True
    bench.boot()
    legs = Leg(3, 10000, 1000, 10000, 0, 1), Leg(3, 10000, 1000, 20000, 0, 1)
    stops_m = np.repeat([10, 11, 12, 10, 11, 12], 2)
    bench.world.cable_m = lambda time_s: np.interp(time_s, 20 * np.arange(12), stops_m) - 10
    shots = bench.shoot(plan(BRIEF, legs=legs, advance=SOURCE_WHEEL, wheel_start_mm=10000))
    assert [(shot.head.time_ms - UTC_MS) // 40000 for shot in shots] == list(range(6))
    assert all(shot.head.wheel_mm == shot.head.source_mm for shot in shots)


@pytest.mark.parametrize(
    ("changes", "part"), [({"advance": SOURCE_WHEEL}, "wheel"), ({"gas_tolerance_kpa": 5}, "gas")]
)
def test_a_plan_that_needs_a_missing_sensor_is_refused(tmp_path, changes, part):
    with pytest.raises(ValueError, match=part):
        Bench(tmp_path).arm(plan(**changes))


def test_a_new_plan_cannot_resume_the_old_run(tmp_path):
    bench = Bench(tmp_path)
    bench.arm(plan(BRIEF, stations=9))
    with pytest.raises(ValueError, match="Stop it first"):
        bench.call("plan", encode(plan()))
    bench.call("stop")
    bench.call("plan", encode(plan()))
    bench.boot()
    with pytest.raises(ValueError, match="no unfinished run"):
        bench.call("resume")


def test_the_first_run_file_still_resumes(tmp_path):
    (tmp_path / "plan").write_bytes(encode(plan(BRIEF, stations=3)))
    saved = (Path(__file__).parents[1] / "fixtures" / "run_v1.json").read_text()
    (tmp_path / "run").write_text(saved)
    bench = Bench(tmp_path)
    assert bench.run()["state"] == "done"
    assert [(shot.head.run, shot.head.station) for shot in bench.records()] == [(7, 2)]
    (tmp_path / "run").write_text(json.dumps(json.loads(saved) | {"version": 2}))
    bench.boot()
    assert bench.run()["state"] == "idle"


@pytest.mark.parametrize("loud_periods", [[1], [1, 2], [5], [8]])
def test_a_bang_is_left_out_even_if_it_comes_first(tmp_path, monkeypatch, loud_periods):
    quiet = UniformRock(level=0.02, noise=0.002)
    (clean,) = Bench(tmp_path / "clean", quiet).shoot(plan())
    waiting = list(loud_periods)

    def digitise(frames, bits, real=sound.digitise):
        while waiting:
            frames[504 * waiting.pop() + 100 :][:50, 1] += np.resize([0.6, 0.1, -0.6], 50)
        return real(frames, bits)

    monkeypatch.setattr(sound, "digitise", digitise)
    (shot,) = Bench(tmp_path / "loud", quiet, seed=1).shoot(plan())
    assert shot.head.rejected >= len(loud_periods)
    assert np.std(samples(shot, 1) - samples(clean, 1)) < 2 * noise(clean, 1)


def test_overruns_without_end_are_a_fault(tmp_path):
    bench = Bench(tmp_path)
    bench.arm(plan())
    bench.board.intact = lambda: False
    assert "keep being lost" in bench.run()["message"]
    assert (bench.records(), bench.world.bursts) == ([], 5)


def test_nothing_is_written_while_the_source_plays(tmp_path, monkeypatch):
    """A flash write freezes the processor, but not the drive."""
    bench, events = Bench(tmp_path), []

    def noting(owner, name, event):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: events.append(event) or original(*given))

    noting(bench.board, "start", "(")
    noting(bench.board, "stop", ")")
    noting(bench.log, "append", "w")
    noting(os, "replace", "w")
    bench.shoot(plan(tone(current_ma=4000, stacks=256), stations=2))
    assert events.count("(") > 2
    assert events.count("w") > 2
    assert "(w" not in "".join(events)
