"""Time and accuracy of `porewave demo`, run as a user runs it. Arguments are seeds of sites."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import griddata

from porewave_hil._demo import SEED


def main():
    for seed in sys.argv[1:] or [str(SEED)]:
        with tempfile.TemporaryDirectory() as out:
            start = time.perf_counter()
            command = [sys.executable, "-m", "porewave", "demo", "-o", out, "--seed", seed]
            subprocess.run(command, check=True, capture_output=True)
            spent = time.perf_counter() - start
            section, truth = (pd.read_csv(Path(out, f"{n}.csv")) for n in ("section", "truth"))
        place = ["x_m", "z_m"]
        mapped = griddata(section[place], section["log10_k"], truth[place])
        error = np.sqrt(np.mean((mapped - truth["log10_k"].to_numpy()) ** 2))
        print(
            f"site {seed}: {spent:.0f} s, log10 K off by {error:.2f} RMS; "
            f"its own spread is {truth['log10_k'].std():.2f}"
        )


if __name__ == "__main__":
    main()
