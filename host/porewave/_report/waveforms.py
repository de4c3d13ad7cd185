"""The part of a map's report that shows how the waveforms were fitted."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from cmcrameri import cm
from matplotlib.figure import Figure

from porewave._permeability.mapping import PermeabilityMap
from porewave._permeability.waveform_findings import station_name
from porewave._report.page import Report
from porewave._report.style import (
    BLUE,
    INK,
    ORANGE,
    add_colour_bar,
    figure_of_boxes,
    set_title,
)
from porewave._report.tomography import duration, time_unit
from porewave._waves.synthetics import GatherPair


def add_waveforms(report: Report, result: PermeabilityMap, stations: pd.DataFrame) -> None:
    summary = result.summary
    report.heading("Waveforms")
    report.figure(
        _gathers(result.gathers),
        f"The source at z = {result.gathers[0].source_m[1]:.4g} m. A receiver's three traces "
        "share one scale, with time counted from each ray's expected arrival. The modelled traces "
        "take their wavelet from the records. Gaps are rejected picks, or lie near a tube wave.",
    )
    assert result.delays is not None
    report.figure(
        _delays(result.delays),
        "The highest frequency's lead over the lowest. Scattering alone would spread it by "
        f"{duration(summary['scattering_delay_s'])}, and the rock's own dispersion by "
        f"{duration(summary['dispersion_delay_s'])}. So {summary['scattering_share']:.0%} of its "
        "variance is scattering, which rays would have taken for dispersion.",
    )
    report.facts(
        {
            "Traces fitted": summary["waveform_traces"],
            "Typical residual of amplitude, by band": [
                f"{r:.1%}" for r in summary["amplitude_residual"]
            ],
            "Typical residual of phase, by band": [
                f"{np.degrees(r):.1f}°" for r in summary["phase_residual_rad"]
            ],
            "Law of attenuation": f"Cole-Cole, about {summary['relaxation_hz']:.4g} Hz, with an "
            f"exponent of {summary['relaxation_exponent']:.2f} (1 is one relaxation, 0 is "
            "constant Q)",
            "Ground where the records ask for negative dv": f"{summary['negative_dv_share']:.0%}",
            "Stopped": summary["waveform_stop_reason"],
        }
    )
    report.heading("Instrument")
    report.figure(
        _instrument(summary, stations),
        "The source's spectrum is as the damped window sees it. Each station's gain and delay are "
        "relative to the others in its hole; rings mark those that stand out.",
    )
    if len(odd := stations[stations.stands_out != ""]):
        names = [station_name(row).removeprefix("the ") for row in odd.itertuples()]
        report.table(
            pd.DataFrame({"Station": names, "What stands out": odd.stands_out.to_numpy()}),
            "The map allows for these. stations.csv lists every station.",
        )


def _gathers(pairs: Sequence[GatherPair]) -> Figure:
    figure, axes = figure_of_boxes(3 * len(pairs), 3, 1.95, 3.4)
    for row, pair in enumerate(pairs):
        along = int(np.ptp(pair.receivers_m, axis=0).argmax())
        levels_m, (scale_s, unit) = pair.receivers_m[:, along], time_unit(pair.times_s[-1])
        step_m = np.median(np.diff(np.unique(levels_m))) if np.ptp(levels_m) else 1.0
        gain = step_m / np.abs(pair.recorded).max(axis=1)
        shown = {
            "Recorded": pair.recorded,
            "Modelled": pair.modelled,
            "Difference": pair.recorded - pair.modelled,
        }
        for axis, (name, traces), colour in zip(
            axes[3 * row :], shown.items(), (INK, BLUE, ORANGE), strict=False
        ):
            axis.plot(pair.times_s / scale_s, levels_m - gain * traces.T, color=colour, lw=0.6)
            axis.set(xlabel=f"time ({unit})", ylabel=f"receiver {('x', 'depth')[along]} (m)")
            axis.set_ylim(levels_m.max() + 2 * step_m, levels_m.min() - 2 * step_m)
            set_title(axis, f"{name}, {pair.carrier_hz:g} Hz")
    return figure


def _delays(delays: pd.DataFrame) -> Figure:
    figure, axes = figure_of_boxes(3, 3, 1.95, 2.2)
    reach_s = np.quantile(delays.delay_s.abs(), 0.98)
    scale_s, unit = time_unit(reach_s)
    size = min(60, (150 / delays[["source_z_m", "receiver_z_m"]].nunique().max()) ** 2 + 2)
    parts = {
        "Recorded": delays.delay_s,
        "Scattering": delays.scattering_s,
        "The rock's own": delays.delay_s - delays.residual_s - delays.scattering_s,
    }
    for axis, (name, values_s) in zip(axes, parts.items(), strict=True):
        dots = axis.scatter(
            delays.source_z_m,
            delays.receiver_z_m,
            size,
            values_s / scale_s,
            marker="s",
            cmap=cm.vik,
            lw=0,
        )
        dots.set_clim(-reach_s / scale_s, reach_s / scale_s)
        add_colour_bar(axis, dots)
        axis.set(xlabel="source depth (m)", ylabel="receiver depth (m)")
        set_title(axis, f"{name} ({unit})")
        axis.invert_yaxis()
    return figure


def _instrument(summary: Mapping[str, Any], stations: pd.DataFrame) -> Figure:
    figure, (spectrum, pattern, gains, delays) = figure_of_boxes(4, 2, 3.55, 1.9)
    spectrum.plot("frequency_hz", "gain_db", "o", color=INK, ms=4, data=summary["source_spectrum"])
    spectrum.set(xlabel="frequency (Hz)", ylabel="source spectrum (dB)")
    pattern.plot("angle_deg", "gain_db", color=INK, data=summary["source_pattern"])
    pattern.set(xlabel="direction from the mean ray (°)", ylabel="pattern (dB)")
    scale_s, unit = time_unit(stations.delay_s.abs().max())
    for axis, values, label in (
        (gains, stations.gain_db, "gain (dB)"),
        (delays, stations.delay_s / scale_s, f"delay ({unit})"),
    ):
        for end, marker, colour in (("source", ">", INK), ("receiver", "o", BLUE)):
            mine = stations.station == end
            axis.plot(stations.z_m[mine], values[mine], marker, color=colour, ms=3, label=f"{end}s")
        odd = stations.stands_out != ""
        axis.plot(stations.z_m[odd], values[odd], "o", color=ORANGE, mfc="none", ms=9)
        axis.set(xlabel="depth (m)", ylabel=label)
    gains.legend(fontsize=8, ncols=2, loc="lower left", bbox_to_anchor=(0, 1), frameon=False)
    return figure
