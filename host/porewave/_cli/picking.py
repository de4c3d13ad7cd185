"""What `porewave pick` does, from the input files to the picks table."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from porewave._base.errors import InputError
from porewave._base.outputs import output_file, provenance, sha256, write_csv, write_json
from porewave._base.progress import Progress, no_progress
from porewave._base.traces import Trace, TraceSet
from porewave._cli.traces import AS_RECORDED, Reading, companion, load_traces, origin
from porewave._formats.sgt import read_sgt
from porewave._picking.bands import check_bands, pick_bands
from porewave._picking.coded import pick_coded
from porewave._picking.edits import apply_edits, read_edits
from porewave._picking.first_break import pick_first_breaks
from porewave._picking.table import picks_table, reject_unusable


def run_pick(
    inputs: Sequence[Path],
    out: Path,
    *,
    reading: Reading = AS_RECORDED,
    keep: Path | None = None,
    window_s: tuple[float, float] = (0.0, math.inf),
    bands_hz: Sequence[float] = (),
    figure: Path | None = None,
    progress: Progress = no_progress,
) -> pd.DataFrame:
    """Pick `inputs` and write the table, which is returned with its `.attrs["notes"]`."""
    if not window_s[0] < window_s[1]:
        raise InputError(
            f"--earliest ({window_s[0]:g} s) must be before --latest ({window_s[1]:g} s)."
        )
    if figure and figure.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{figure}: the figure's name must end in .png, .pdf or .svg.")
    read = [*inputs, *reading.tables, keep]
    settings: dict[str, Any] = {
        "vertical": reading.vertical,
        "first_sample_s": reading.first_sample_s,
    }
    settings |= {"earliest_s": window_s[0], "latest_s": window_s[1], "bands_hz": list(bands_hz)}

    if any(path.suffix.lower() == ".sgt" for path in inputs):
        if len(inputs) > 1 or reading.tables or keep or figure or bands_hz:
            raise InputError("a .sgt file holds picks, not waveforms. Give it alone, with -o.")
        converted = read_sgt(inputs[0], reading.vertical)
        table = reject_unusable(converted)
        notes = converted.attrs["notes"] + _write(out, table, read, provenance(read, settings))
    else:
        traces = load_traces(inputs, reading)
        table, notes = _pick(traces, keep, window_s, bands_hz, progress)
        made = origin(inputs, reading, out) | provenance(read, settings)
        notes += _write(out, table, read, made)
        if figure:
            from porewave._report.gathers import gather_figure

            with output_file(figure, [*read, out]) as stage:
                gather_figure(traces, table).savefig(stage)
    table.attrs["notes"] = notes
    return table


def _pick(
    loaded: TraceSet,
    keep: Path | None,
    window_s: tuple[float, float],
    bands_hz: Sequence[float],
    progress: Progress,
) -> tuple[pd.DataFrame, list[str]]:
    traces, notes = list(loaded.traces), list(loaded.notes)
    guide_s = np.full(len(traces), np.nan)
    if bands_hz:
        check_bands(traces, bands_hz)
    edits = read_edits(keep, traces, bands_hz) if keep else None
    if edits is not None:
        notes += [*edits.attrs["notes"], f"{len(edits)} edited rows were kept from {keep}."]
    if edits is not None and "frequency_hz" not in edits:
        for number, time_s, reason in edits[["trace", "time_s", "rejected"]].to_numpy():
            if reason:
                trace = traces[number - 1]
                traces[number - 1] = replace(trace, headers={**trace.headers, "rejected": reason})
            else:
                guide_s[number - 1] = time_s

    coded = [i for i, trace in enumerate(traces) if trace.drive and "rejected" not in trace.headers]
    others = sorted(set(range(len(traces))) - set(coded))
    parts = []
    if coded:
        parts.append(_pick_coded([traces[i] for i in coded], window_s).set_axis(coded))
    if others:
        picks = pick_first_breaks(
            [traces[i] for i in others],
            guide_s=guide_s[others],
            window_s=window_s,
            progress=progress,
        )
        parts.append(picks.set_axis(others))
    picks = pd.concat(parts).sort_index()
    if bands_hz:
        picks = pick_bands(traces, picks, bands_hz, progress)
        notes.append("Each band's times include the source's own delay, which map solves for.")
        if edits is not None and "frequency_hz" not in edits:
            edits = None  # edited first breaks have done their work, and are no phase times
    table = picks_table(traces, picks)

    if not {"source_x_m", "source_z_m", "receiver_x_m", "receiver_z_m"} <= set(table):
        along = {"source_hole", "receiver_hole"} <= set(table)
        notes.append(
            "The positions are depths along holes. Give --holes here, or to tomo and map."
            if along
            else "The traces have no positions, which tomo and map need. Give --geometry."
        )
    return table if edits is None else apply_edits(table, edits), notes


def _pick_coded(traces: Sequence[Trace], window_s: tuple[float, float]) -> pd.DataFrame:
    picks = pick_coded(traces)
    outside = (picks["rejected"] == "") & ~picks["time_s"].between(*window_s)
    return picks.assign(rejected=picks["rejected"].mask(outside, "outside the time window"))


def _write(
    out: Path, table: pd.DataFrame, inputs: Sequence[Path | None], made: dict[str, Any]
) -> list[str]:
    """Write the table and its companion. An edited table in their place is set aside first."""
    notes = []
    with output_file(out, inputs) as stage:
        if _was_edited(out):
            aside = out.with_stem(f"{out.stem}-edited-{sha256(out)[:6]}")
            stage.with_name(aside.name).write_bytes(out.read_bytes())
            notes.append(f"{out} had been edited, and is now {aside}. Give that to --keep.")
        write_csv(stage, table)
        rejected = table["rejected"][table["rejected"] != ""].value_counts().to_dict()
        counts = {"rows": len(table), "rejected": rejected, "table_sha256": sha256(stage)}
        write_json(companion(stage), counts | made)
    return notes


def _was_edited(picks: Path) -> bool:
    try:
        return bool(json.loads(companion(picks).read_bytes())["table_sha256"] != sha256(picks))
    except (OSError, ValueError, KeyError, TypeError):
        return False
