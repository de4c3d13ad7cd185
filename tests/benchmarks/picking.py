"""First breaks against published picks and closed forms, beside ObsPy's AIC picker."""

import time

import numpy as np
import pandas as pd
from obspy.signal.trigger import aic_simple

from porewave._formats.seismic import read_traces
from porewave._picking.bands import pick_bands
from porewave._picking.first_break import pick_first_breaks
from tests.conftest import DATA
from tests.host.picking.gathers import CASES, constant_q, crosshole


def agreement(picked_s, published_s, tolerance_s):
    """The share of picks within tolerance, median offset removed. No pick counts as a miss."""
    misfit_s = np.asarray(picked_s) - np.asarray(published_s)
    return np.mean(np.abs(misfit_s - np.nanmedian(misfit_s)) <= np.asarray(tolerance_s))


def field_cases(data):
    """Traces, published times and tolerances: twice the stated error, and three samples or more."""
    picks = pd.read_csv(data / "crosshole" / "inrs_0102_picks.csv")
    traces = read_traces(data / "crosshole" / "inrs_0102.sgy").traces
    yield "inrs_0102.sgy", traces, picks.time_s, np.maximum(150e-6, 2 * picks.error_s)

    _, channel, time_s, low_s, high_s = np.loadtxt(data / "seismic" / "summit_shot5_picks.dat").T
    traces = read_traces(data / "seismic" / "summit_shot5.seg2").traces
    traces = [traces[int(number) - 1] for number in channel]
    yield "summit_shot5.seg2", traces, time_s, np.maximum(750e-6, high_s - low_s)

    # These picks state no error. The tolerance is a tenth of the arrivals' period.
    lines = (data / "seismic" / "refraction.sgt").read_text().splitlines()
    x_m = np.loadtxt(lines[2:59])[:, 0]
    times = {x_m[int(g) - 1]: t for s, g, t in np.loadtxt(lines[61:268]) if s == 1}
    traces = read_traces(data / "seismic" / "geometrics_shot.dat").traces
    traces = [trace for trace in traces if trace.receiver.x_m in times]
    yield "geometrics_shot.dat", traces, [times[t.receiver.x_m] for t in traces], 3e-3


def aic_s(trace):
    """The peer: the least of the criterion ahead of the trace's largest swing."""
    samples = trace.samples - np.median(trace.samples)
    criterion = aic_simple(samples[: max(16, np.abs(samples).argmax() + 1)])
    return trace.start_s + trace.interval_s * (2 + np.argmin(criterion[2:-2]))


def main():
    print("field records: share that agrees with the published picks")
    for name, traces, published_s, tolerance_s in field_cases(DATA) if DATA.is_dir() else ():
        began = time.process_time()
        picks = pick_first_breaks(traces)
        spent = time.process_time() - began
        ours = agreement(picks.time_s, published_s, tolerance_s)
        peer = agreement([aic_s(trace) for trace in traces], published_s, tolerance_s)
        print(
            f"  {name:22}{len(traces):4} traces  Porewave {ours:6.1%}  AIC {peer:6.1%}  "
            f"offset {np.nanmedian(picks.time_s - published_s) * 1e3:+.2f} ms  "
            f"rejected {picks.time_s.isna().sum()}  {spent:.1f} s"
        )
    print("synthetic gathers: share within a tenth of a period of the truth, no offset removed")
    for name, settings in CASES.items():
        traces, truth_s = crosshole(shape=(16, 24), seed=1, **settings)
        picks = pick_first_breaks(traces)
        misfit_s, period_s = picks.time_s - truth_s, 1 / settings.get("frequency_hz", 1500)
        peer_s = np.array([aic_s(trace) for trace in traces]) - truth_s
        covered = (misfit_s.abs() < 2 * picks.error_s)[misfit_s.notna()].mean()
        print(
            f"  {name:32}Porewave {np.mean(misfit_s.abs() < period_s / 10):6.1%}  "
            f"AIC {np.mean(np.abs(peer_s) < period_s / 10):6.1%}  "
            f"offset {misfit_s.median() / period_s:+.3f} periods  "
            f"within two errors {covered:.0%}"
            f"  rejected {misfit_s.isna().sum()}"
        )
    print("bands of 500 and 2000 Hz in constant-Q rock: the delay between them")
    for quality, noise in ((30, 0.0), (30, 0.01), (100, 0.01), (15, 0.01)):
        traces, phase_s, amplitude = constant_q(quality, noise, count=200)
        picks = pick_bands(traces, pick_first_breaks(traces), [500, 2000])
        low, high = picks[picks.frequency_hz == 500], picks[picks.frequency_hz == 2000]
        delay_s = phase_s(500) - phase_s(2000)
        misfit_s = low.time_s - high.time_s - delay_s
        print(
            f"  Q {quality:3}, noise {noise:3.0%}: true {delay_s.mean() * 1e6:5.1f} us  "
            f"bias {misfit_s.mean() * 1e6:+.2f} us  scatter {misfit_s.std() * 1e6:.2f} us  "
            f"stated {np.hypot(low.error_s, high.error_s).median() * 1e6:.2f} us  "
            f"amplitude {(high.amplitude / amplitude(2000)).median() - 1:+.1%}  "
            f"rejected {misfit_s.isna().sum()}"
        )


if __name__ == "__main__":
    main()
