"""What a field crew would bring back from a site, and the truth that they would not."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from porewave_hil._rock.site import Site
from porewave_hil._rock.waves import transmission


def truth_table(site: Site) -> pd.DataFrame:
    """The rock at about one point per station spacing, over the depths that both holes span."""
    spacing_m = site.sources_m[1, 1] - site.sources_m[0, 1]
    columns = max(round(site.width_m / spacing_m), 15)
    depths = site.receivers_m[:, 1]
    x, z = np.meshgrid(
        (np.arange(columns) + 0.5) * site.width_m / columns, (depths[1:] + depths[:-1]) / 2
    )
    points = np.column_stack([x.ravel(), z.ravel()])
    fields = {"velocity_m_s": site.velocity_m_s, "dv_m_s": site.dv_m_s, "log10_k": site.log10_k}
    values = {name: site.at(field, points) for name, field in fields.items()}
    return pd.DataFrame({"x_m": points[:, 0], "z_m": points[:, 1], **values})


def packer_tests(site: Site, per_hole: int = 7, log10_error: float = 0.15) -> pd.DataFrame:
    """Tests spread down both holes, blind to the rock. Each is the mean of K, not of log K."""
    rng = np.random.default_rng([site.seed, 1])
    rows = []
    for hole, stations in (("A", site.sources_m), ("B", site.receivers_m)):
        x_m, step_m = stations[0, 0], np.ptp(stations[:, 1]) / per_hole
        for number in range(per_hole):
            top_m = stations[0, 1] + (number + rng.uniform(0.1, 0.5)) * step_m
            bottom_m = top_m + 0.4 * step_m
            points = np.linspace((x_m, top_m), (x_m, bottom_m), 101)
            k_m_s = np.mean(10 ** site.at(site.log10_k, points)) * 10 ** rng.normal(0, log10_error)
            rows.append((f"{hole}{number + 1}", x_m, top_m, x_m, bottom_m, k_m_s))
    columns = ["name", "top_x_m", "top_z_m", "bottom_x_m", "bottom_z_m", "k_m_s"]
    return _with_y(site, pd.DataFrame(rows, columns=columns), "top", "bottom")


def picks_table(
    site: Site,
    *,
    frequencies_hz: Sequence[float] | None = None,
    noise_cycles: float = 0.005,
    delay_cycles: float = 0.1,
    skips: float = 0.01,
    amplitude_noise: float = 0.05,
) -> pd.DataFrame:
    """Picks of every ray, without the waveforms.

    `noise_cycles` is the error of the shortest ray; it grows with distance. Each frequency has an
    instrument delay with a standard deviation of `delay_cycles`, and a share `skips` of the picks
    is a whole cycle off. `.attrs` holds the true `delays_s` and the rows that `skipped`.
    """
    rng = np.random.default_rng([site.seed, 2])
    low_s, high_s = np.hstack([site.times_s(source, site.receivers_m) for source in site.sources_m])
    sources = np.repeat(site.sources_m, len(site.receivers_m), axis=0)
    receivers = np.tile(site.receivers_m, (len(site.sources_m), 1))
    spreading = site.width_m / np.hypot(*(receivers - sources).T)
    parts, delays_s = [], {}
    for frequency_hz in frequencies_hz or site.frequencies_hz:
        time_s, loss = transmission(site, low_s, high_s, frequency_hz)
        error_s = noise_cycles / frequency_hz / spreading
        delays_s[frequency_hz] = rng.normal(0, delay_cycles / frequency_hz)
        part = {
            "frequency_hz": frequency_hz,
            "source_x_m": sources[:, 0],
            "source_z_m": sources[:, 1],
            "receiver_x_m": receivers[:, 0],
            "receiver_z_m": receivers[:, 1],
            "time_s": time_s + delays_s[frequency_hz] + rng.normal(0, error_s),
            "error_s": error_s,
            "amplitude": spreading * np.exp(rng.normal(-loss, amplitude_noise)),
        }
        parts.append(pd.DataFrame(part))
    picks = _with_y(site, pd.concat(parts, ignore_index=True), "source", "receiver")
    skipped = rng.random(len(picks)) < skips
    picks["time_s"] += skipped * rng.choice([-1, 1], len(picks)) / picks["frequency_hz"]
    picks.attrs = {"delays_s": delays_s, "skipped": np.flatnonzero(skipped).tolist()}
    return picks


def _with_y(site: Site, table: pd.DataFrame, *ends: str) -> pd.DataFrame:
    """Skew holes need a third coordinate."""
    for end in ends if site.skew_deg else ():
        table[f"{end}_y_m"] = site.y_m(table[[f"{end}_x_m", f"{end}_z_m"]].to_numpy())
    return table
