"""Well tests against published answers and simulated truth, and the speed of log analysis.

python -m tests.benchmarks.wells [published|coverage|logs|rock]
"""

import contextlib
import io
import json
import sys
import time

import numpy as np

from porewave._cli.main import main as porewave
from porewave._formats.las import read_las
from porewave._rock_physics import cracks
from porewave._rock_physics.logs import Mixture, interpret
from porewave._rock_physics.materials import MINERALS, WATER
from porewave._welltests import field
from porewave._welltests.records import Record
from tests.conftest import DATA
from tests.host.rock_physics.test_models import SAND
from tests.host.welltests import simulated
from tests.host.welltests.published import PUBLISHED


def published():
    for name, (command, (low, high)) in PUBLISHED.items():
        began, out = time.process_time(), io.StringIO()
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(io.StringIO()):
            porewave(["welltest", *command.split(), str(DATA / "welltests" / name), "--json"])
        found = json.loads(out.getvalue())
        t, ends = found["transmissivity_m2_s"], found["transmissivity_m2_s_95"]
        print(
            f"{name:26}T {t:.3g} ({ends[0]:.3g} to {ends[1]:.3g}), published {low:.3g} to "
            f"{high:.3g}, off by {t / np.clip(t, low, high) - 1:+.1%}; "
            f"S {found['storativity']:.2g}; {time.process_time() - began:.2f} s"
        )


def coverage(trials=40):
    rng = np.random.default_rng(0)
    for kind in ("slug", "slug logger", "constant head", "recovery"):
        inside, errors = [], []
        for _ in range(trials):
            t, s = 10 ** rng.uniform(-9, -4), 10 ** rng.uniform(-7, -3)
            time_s = np.geomspace(2e-5, 8e-3, 30) / t
            if kind == "slug":
                head_m = simulated.slug(time_s, t, s, 0.05, 2e-3) + rng.normal(0, 0.005, 30)
                result = field.slug(Record(time_s, head_m, "change"), 0.05, 2e-3)
            elif kind == "slug logger":
                steps = np.arange(-100, 2000)
                head_m = simulated.slug(np.abs(steps) * 4e-6 / t, t, s, 0.05, 2e-3) * (steps >= 0)
                head_m += 7 + rng.normal(0, 0.005, len(steps))
                result = field.slug(Record((steps + 100) * 4e-6 / t, head_m), 0.05, 2e-3)
            elif kind == "constant head":
                flow = simulated.flow(time_s, t, s, 0.05) * rng.normal(1, 0.02, 30)
                result = field.constant_head(Record(time_s, flow, "flow"), 0.05, 1.0)
            else:
                both_s = np.r_[time_s, time_s[-1] + time_s]
                early, late = t * simulated.drawdown(both_s, t, s, 0.05, 2e-5).reshape(2, -1)
                record = Record(time_s, early - late + rng.normal(0, 0.005, 30))
                result = field.recovery(record, t, time_s[-1], well_radius_m=0.05)
            found = result.estimates["transmissivity_m2_s"]
            inside.append(found.low <= t <= found.high)
            errors.append(abs(found.value / t - 1))
        print(
            f"{kind:14} truth inside the 95% interval {sum(inside)} of {trials}; "
            f"error of T: median {np.median(errors):.1%}, worst {max(errors):.0%}"
        )


def logs():
    began = time.process_time()
    log = read_las(DATA / "logs" / "F03-02.las")
    read = time.process_time()
    interpret(log, MINERALS["limestone"], Mixture())
    solved = time.process_time()
    interpret(log.bfill().ffill(), MINERALS["limestone"], Mixture())
    print(
        f"F03-02, {len(log)} depths: read in {read - began:.3f} s, "
        f"solved in {solved - read:.3f} s, "
        f"or {time.process_time() - solved:.3f} s with every gap filled"
    )


def rock():
    from rockphypy import EM, Fluid

    hz, ratios = np.geomspace(1, 1e9, 91), np.geomspace(1e-4, 0.99, 40)
    flow = 1e-3, 0.2, 1e-5 / WATER.k_per_permeability, 1e-12, 2.0
    peer_m_s = Fluid.Biot(12e9, 9e9, 37e9, 2.25e9, 2650, 1000, *flow, hz)[0]
    print(f"Biot velocity against rockphypy: {np.abs(SAND.wave(hz)[0] / peer_m_s - 1).max():.1e}")
    theirs = np.array([EM.PQ(46.2e9, 28.1e9, 2.25e9, 0, ratio) for ratio in ratios]).T
    ours = cracks.shape_factors(46.2e9, 28.1e9, 2.25e9, ratios)
    print(f"shape factors against rockphypy: {np.abs(ours / theirs - 1).max():.1e}")
    print(
        "Kuster-Toksöz:", cracks.p_velocity_m_s(MINERALS["granite"], 0.02, [0.02, 0.05, 0.1, 0.8])
    )


if __name__ == "__main__":
    for part in (published, coverage, logs, rock):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
