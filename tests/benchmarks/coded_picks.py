"""Accuracy, honesty and speed of the coded picker on simulated surveys."""

import time

import numpy as np

from porewave._picking.coded import pick_coded
from porewave_hil._rock.records import record_survey, true_picks
from porewave_hil._rock.site import random_site
from porewave_hil._rock.waves import Earth

CASES = [
    # seed, width in m, signal, stacks
    (2, 70, "prbs", 8),
    (4, 70, "prbs", 8),
    (4, 70, "prbs", 1),
    (3, 70, "burst", 512),
    (0, 1.5, "prbs", 8),
    (1, 10, "prbs", 8),
    (5, 300, "prbs", 64),
]


def main():
    print("width  signal stacks traces  CPU s  rejected  wrong  RMS cycles  shared  rest/stated")
    for seed, width_m, kind, stacks in CASES:
        earth = Earth(random_site(seed, width_m))
        traces, truth = record_survey(earth, kind, stacks), true_picks(earth)
        start = time.process_time()
        picks = pick_coded(traces)
        spent = time.process_time() - start
        miss_s = picks["time_s"] - truth["time_s"]
        cycles = miss_s * truth["frequency_hz"]
        right = cycles.abs() < 0.5
        # What all rays of a frequency share is an instrument delay, which `map` solves for.
        shared_s = miss_s.groupby(truth["frequency_hz"]).transform("median")
        miss_s -= shared_s
        print(
            f"{width_m:5g}  {kind:6} {stacks:6} {len(traces):6} {spent:6.2f} "
            f"{cycles.isna().sum():9} {(cycles.abs() >= 0.5).sum():6} "
            f"{np.sqrt((cycles[right] ** 2).mean()):11.4f} "
            f"{(shared_s * truth['frequency_hz']).abs().max():7.4f} "
            f"{np.sqrt(((miss_s / picks['error_s'])[right] ** 2).mean()):8.2f}",
            picks["rejected"][picks["rejected"] != ""].value_counts().to_dict(),
        )


if __name__ == "__main__":
    main()
