"""The simulated coast, surveyed in 3-D by emg3d. Run this module to write coast.csv again."""

from pathlib import Path

import numpy as np
import pandas as pd

from tests.coast import simulated_coast

TABLE = Path(__file__).with_name("coast.csv")
SPACING_M = 200.0
RECEIVERS_M = np.arange(-875.0, 926, SPACING_M)
SOURCES_M = (-1225.0, -425.0, 375.0, 1225.0)
FREQUENCIES_HZ = (16.0, 2.0, 0.25)
LENGTH_M = 350.0
NOISE = 0.03


def grid():
    import emg3d

    def grown(first_m, ratio, count):
        return first_m * ratio ** np.arange(1, count + 1)

    pad = grown(50, 1.6, 12)
    x = np.r_[pad[::-1], np.full(56, 50.0), pad]
    side = np.r_[30, 30, 36, 44, grown(44, 1.53, 12)]
    deep = grown(1, 1.28, 8) * 340 / grown(1, 1.28, 8).sum()
    down = np.r_[np.full(4, 5.0), 6, 8, 10, 11, 12, 13, deep, grown(90, 1.7, 10)]
    air = grown(4, 2.05, 12)
    z = np.r_[down[::-1], air]
    origin = (-1400 - pad.sum(), -side.sum(), -down.sum())
    return emg3d.TensorMesh([x, np.r_[side[::-1], side], z], origin)


def main():
    import emg3d

    mesh, (earth, _) = grid(), simulated_coast()
    x_m, _, up_m = mesh.cell_centers.T
    ohm_m = np.select([up_m > 0, up_m > -20], [1e4, 0.3], earth.at(np.column_stack([x_m, -up_m])))
    model, random, rows = emg3d.Model(mesh, ohm_m), np.random.default_rng(8), []
    for frequency_hz in FREQUENCIES_HZ:
        for source_m in SOURCES_M:
            wire = (source_m - LENGTH_M / 2, source_m + LENGTH_M / 2, 0, 0, -20, -20)
            field = emg3d.solve_source(
                model, emg3d.TxElectricDipole(wire), frequency_hz, tol=1e-5, verb=1
            )
            at_m = RECEIVERS_M[np.abs(RECEIVERS_M - source_m) > LENGTH_M / 2 + SPACING_M]
            values = np.array(field.get_receiver((at_m, 0, -20, 0, 0), "linear")) / LENGTH_M
            values *= 1 + NOISE * random.normal(size=(len(at_m), 2)) @ [1, 1j]
            rows += [
                (source_m, LENGTH_M, x, frequency_hz, abs(v), np.angle(v, deg=True), NOISE)
                for x, v in zip(at_m, values, strict=True)
            ]
            print(frequency_hz, source_m, flush=True)
    names = "source_x_m source_length_m receiver_x_m frequency_hz amplitude phase_deg error"
    pd.DataFrame(rows, columns=names.split()).to_csv(TABLE, index=False, float_format="%.5g")


if __name__ == "__main__":
    main()
