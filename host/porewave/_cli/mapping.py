"""The files that `tomo` and `map` read and write."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from porewave._base.errors import InputError
from porewave._base.outputs import provenance, write_csv, write_json
from porewave._base.picks import read_picks, read_tests
from porewave._base.progress import Progress, no_progress
from porewave._base.sections import values_at, write_section
from porewave._base.tables import Column, read_table, refuse_rows
from porewave._cli.borehole_logs import log_intervals, sonic_log
from porewave._cli.traces import load_traces, traces_behind
from porewave._permeability.mapping import TEST_ERROR, permeability_map
from porewave._permeability.thesis import thesis_map
from porewave._report.page import Report
from porewave._report.permeability import permeability_report
from porewave._report.tomography import tomography_report
from porewave._tomography.tomogram import Imaging, tomogram

_LAYERS = (
    Column("top_z_m", "m", ("top", "top_depth", "from", "depth")),
    Column("anisotropy", "1", ("vh_vv", "ratio"), required=False, gaps=True, positive=True),
    Column("rock_type", None, ("rock", "lithology"), required=False, gaps=True),
)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options that both commands take."""

    holes: Path | None = None
    layers: Path | None = None
    sonic: Path | None = None
    sonic_hole: str | None = None
    cell_m: float | None = None
    lowest_m_s: float | None = None
    highest_m_s: float | None = None
    estimate_anisotropy: bool = False
    station_corrections: bool = False
    seed: int = 0

    @property
    def tables(self) -> list[Path | None]:
        return [self.holes, self.layers, self.sonic]

    def imaging(self, delay: bool = False) -> Imaging:
        layers = None
        if self.layers:
            layers = read_table(self.layers, _LAYERS).sort_values("top_z_m")
            twice = layers["top_z_m"].duplicated()
            refuse_rows(self.layers, layers, twice, "two layers start at {top_z_m:g} m. Keep one.")
        return Imaging(
            cell_m=self.cell_m,
            lowest_m_s=self.lowest_m_s,
            highest_m_s=self.highest_m_s,
            layers=layers,
            sonic=sonic_log(self.sonic, self.sonic_hole, self.holes) if self.sonic else None,
            estimate_anisotropy=self.estimate_anisotropy,
            station_corrections=self.station_corrections,
            delay=delay,
            seed=self.seed,
        )


DEFAULTS = Settings()


def run_tomo(
    picks: Path,
    out: Path,
    settings: Settings = DEFAULTS,
    *,
    frequency_hz: float | None = None,
    delay: bool = False,
    progress: Progress = no_progress,
) -> dict[str, Any]:
    """Write a velocity image into the existing folder `out`, and return its summary."""
    table = read_picks(picks, settings.holes)
    result = tomogram(table, settings.imaging(delay), frequency_hz=frequency_hz, progress=progress)
    notes = [*table.attrs["notes"], *result.notes]
    if len(result.arrivals.frequencies_hz) > 1 and frequency_hz is None:
        notes.append(
            f"only the picks at {result.summary['frequency_hz']:g} Hz were used; see --frequency"
        )
    chosen = asdict(settings) | {"frequency_hz": frequency_hz, "delay": delay}
    summary = result.summary | {"notes": notes}
    summary |= provenance([picks, *settings.tables], chosen, chosen.pop("seed"))
    report = tomography_report(result, notes, traces_behind(picks))
    _write(out, result.section, result.picks, report, summary)
    return summary


def run_map(
    picks: Path,
    tests: Path,
    out: Path,
    settings: Settings = DEFAULTS,
    *,
    method: str = "joint",
    test_error: float = TEST_ERROR,
    logs: Sequence[str] = (),
    traces: Path | None = None,
    truth: pd.DataFrame | None = None,
    extra: Mapping[str, Any] | None = None,
    progress: Progress = no_progress,
) -> dict[str, Any]:
    """Write a permeability map into the existing folder `out`, and return its summary.

    A simulated site adds its `truth` to be scored against, and `extra` keys for the summary.
    """
    table, measured = read_picks(picks, settings.holes), read_tests(tests, settings.holes)
    notes, imaging = [*table.attrs["notes"], *measured.attrs["notes"]], settings.imaging()
    logged = [log_intervals(log, table, settings.holes, imaging.layers) for log in logs]
    measured = pd.concat([measured, *(intervals for _, intervals in logged)])
    if method == "joint":
        result = permeability_map(
            table, measured, imaging, test_error=test_error, progress=progress
        )
    elif logs:
        raise InputError("--method thesis calibrates on hydraulic tests alone. Leave out --log.")
    else:
        result = thesis_map(table, measured, imaging, progress=progress)

    notes += result.notes
    summary = {**result.summary, "verdict": result.verdict, "notes": notes, **(extra or {})}
    if result.next_tests is not None:
        summary["next_tests"] = result.next_tests.to_dict("records")
    if truth is not None:
        summary |= score(result.section, truth)
    chosen = asdict(settings) | {"method": method, "test_error": test_error} | dict(extra or {})
    inputs = [picks, tests, *settings.tables, *(path for path, _ in logged)]
    summary |= provenance(inputs, chosen, chosen.pop("seed"))
    waveforms = load_traces([traces]) if traces else traces_behind(picks)
    write_csv(out / "calibration.csv", result.tests)
    _write(
        out,
        result.section,
        result.tomogram.picks,
        permeability_report(result, summary, waveforms, truth),
        summary,
    )
    return summary


def score(section: xr.Dataset, truth: pd.DataFrame) -> dict[str, float]:
    """How far a map is from the true log10_k at the points of `truth`, and how honestly."""
    points_m = truth[["x_m", "z_m"]].to_numpy()
    error = values_at(section, "log10_k", points_m) - truth["log10_k"].to_numpy()
    within = np.abs(error) <= 1.645 * values_at(section, "log10_k_sd", points_m)
    return {
        "truth_rms_log10_k": float(np.sqrt(np.mean(error**2))),
        "truth_within_90_band": float(within.mean()),
    }


def _write(
    out: Path, section: xr.Dataset, picks: pd.DataFrame, report: Report, summary: dict[str, Any]
) -> None:
    write_section(out, section)
    write_csv(out / "residuals.csv", picks)
    write_json(out / "summary.json", summary)
    report.write(out / "report.html", summary)
