"""The coil guard's safety and speed: python -m tests.benchmarks.coil [PLANS]"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from porewave_shared.coil import REFERENCE
from tests.firmware.heat_trials import FAULTS, trial


def main(count=1000):
    with tempfile.TemporaryDirectory() as folder:
        faulty = [trial(seed, Path(folder), True, (15, 30)) for seed in range(count)]
        # A sensor hides the most if it fails in the first minutes, as the winding nears its limit.
        early = [
            trial(2 * count + i, Path(folder), True, (10, 10), FAULTS[2:]) for i in range(5 * count)
        ]
        sound = [trial(count + seed, Path(folder), False) for seed in range(count // 5)]
        # `porewave tool calibrate` accepts standard errors of up to 7%.
        close = [
            trial(count + seed, Path(folder), False, spread=0.07) for seed in range(count // 5)
        ]
    print(f"{count} plans with faults and resets; the limit is {REFERENCE.limit_c} °C")
    groups = {
        fault or "resets only": [t for t in faulty if t.fault == fault] for fault in (*FAULTS, None)
    }
    lagging = groups.pop("lagging")
    for low, high in ((6, 20), (20, 60), (60, 1000)):
        groups[f"lag {low}-{high} s"] = [t for t in lagging if low <= t.lag_s < high]
    for name, trials in (groups | {"early faults": early, "no fault": sound}).items():
        hottest_c = max((t.hottest_c for t in trials), default=np.nan)
        stopped = sum(t.stopped for t in trials)
        print(f"{name:14} {len(trials):4} plans, {stopped:4} stopped, hottest {hottest_c:.1f} °C")
    for name, trials in (("20%", sound), ("7%", close)):
        slowness = np.array([t.slowness for t in trials])
        print(
            f"constants within {name}: {np.median(slowness):.2f} times the shortest safe time, at "
            f"most {slowness.max():.2f}; {np.sum(slowness <= 1.25)} of {len(trials)} within 1.25"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
