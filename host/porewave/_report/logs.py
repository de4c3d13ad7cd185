"""The report of a well log: its tracks, and the crossplots behind them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from cmcrameri import cm
from matplotlib.figure import Figure

from porewave._report.page import Report
from porewave._report.style import BLUE, GREY, INK, ORANGE, literal, new_figure
from porewave._rock_physics.cracks import MOST_CRACK_DENSITY, crack_density, p_velocity_m_s
from porewave._rock_physics.logs import Mixture
from porewave._rock_physics.materials import Mineral

_TRACKS = {
    "gamma_api": "Gamma ray",
    "vp_m_s": "Vp (m/s)",
    "density_kg_m3": "Density (kg/m³)",
    "porosity": "Porosity",
    "clay_share": "Clay share",
    "k_m_s": "K (m/s)",
    "aspect_ratio": "Aspect ratio",
}
_FLAGS = {
    "ok": "the model holds",
    "cracks interact": "solved, but the cracks are too many to be independent",
    "too porous": "solved, but the pores are too many to be independent",
    "no pores": "the density leaves no room for cracks",
    "too fast": "faster than round pores allow",
    "too slow": "slower than any cracks can make it",
}


def log_report(
    table: pd.DataFrame, summary: Mapping[str, Any], solid: Mineral, mixture: Mixture
) -> Report:
    report = Report(f"Well log {summary['well']}".strip())
    report.verdict(summary["verdict"], "good" if summary["values"]["k_m_s"] else "warning")
    report.notes(summary["notes"])
    report.facts({f"{kind.capitalize()} curve": name for kind, name in summary["curves"].items()})
    report.heading("Along the hole")
    report.figure(track_figure(table), "Orange aspect ratios lie outside the crack model's range.")
    if summary["crack_model"]:
        report.facts(
            {
                flag: f"{count:,} depths: {_FLAGS[flag]}"
                for flag, count in summary["crack_model"].items()
            }
        )
    if table["clay_share"].notna().any() or summary["crack_model"]:
        report.heading("Crossplots")
        report.figure(
            crossplot_figure(table, solid, mixture),
            "Readings should lie between the grains, the clay and the line of clean wet rock. The "
            "curves of aspect ratio end where cracks begin to interact.",
        )
    return report


def track_figure(table: pd.DataFrame) -> Figure:
    tracks = [name for name in _TRACKS if name in table and table[name].notna().any()]
    width_in = min(10, 1 + 2 * len(tracks))
    figure, axes = new_figure(1, len(tracks), height_in=8, width_in=width_in, sharey=True)
    depth_m, size = table["depth_m"], 1.5 if len(table) > 300 else 5
    for axis, name in zip(axes, tracks, strict=True):
        if name == "aspect_ratio":
            for holds, colour in ((False, ORANGE), (True, BLUE)):
                shown = table[name].where((table["crack_model"] == "ok") == holds)
                axis.plot(shown, depth_m, ".", ms=size + 2, color=colour, mew=0)
        else:
            axis.plot(table[name], depth_m, ".-", ms=size, lw=0.6, color=BLUE, mew=0)
        if name in ("k_m_s", "aspect_ratio"):
            axis.set_xscale("log")
            low, high = np.log10(table[name].quantile([0.01, 1.0]))
            axis.set_xlim(10 ** np.floor(low - 0.01), 10 ** np.ceil(high + 0.01))
            axis.xaxis.get_major_locator().set_params(numticks=3)
        else:
            axis.locator_params("x", nbins=3)
        axis.set_title(_TRACKS[name], fontsize=10)
        axis.grid(color="#e2e7ed", lw=0.6)
    if "rock_type" in table:
        tops = table[table["rock_type"] != table["rock_type"].shift()][:40]
        for top_m, kind in zip(tops["depth_m"], tops["rock_type"], strict=True):
            for axis in axes:
                axis.axhline(top_m, color=GREY, lw=0.8)
            place = axes[0].get_yaxis_transform()
            axes[0].text(0.03, top_m, literal(kind[:20]), va="top", size=8, transform=place)
    axes[0].set_ylabel("depth (m)")
    axes[0].invert_yaxis()
    return figure


def crossplot_figure(table: pd.DataFrame, solid: Mineral, mixture: Mixture) -> Figure:
    figure, (minerals, cracks) = new_figure(1, 2, height_in=4)
    rows = table[table["porosity"].notna()]
    dots = {"c": rows["depth_m"], "s": 4 if len(rows) > 300 else 20, "cmap": cm.batlow, "lw": 0}
    neutron = rows.get("neutron_porosity", np.nan * rows["porosity"])
    minerals.scatter(neutron, rows["density_kg_m3"], **dots)
    corners = {
        "half water": (
            (1 + solid.neutron) / 2,
            (solid.density_kg_m3 + mixture.fluid.density_kg_m3) / 2,
        ),
        "grains": (solid.neutron, solid.density_kg_m3),
        "clay": (mixture.clay_neutron, mixture.clay_density_kg_m3),
    }
    minerals.plot(*np.array(list(corners.values())).T, "o-", color=INK, lw=1, ms=4)
    for name, place in corners.items():
        minerals.annotate(name, place, (0, -12), textcoords="offset points", size=9, ha="center")
    minerals.set(xlabel="neutron porosity", ylabel="density (kg/m³)")
    minerals.margins(0.14)
    minerals.invert_yaxis()

    coloured = cracks.scatter(rows["density_porosity"], rows["vp_m_s"], **dots)
    porosity = np.linspace(0, np.clip(rows["density_porosity"].quantile(0.99), 0.01, 0.25), 200)
    for ratio in (0.01, 0.05, 0.1, 0.2, 1):
        held = porosity[crack_density(porosity, ratio) <= MOST_CRACK_DENSITY]
        velocity_m_s = p_velocity_m_s(solid, held, ratio, mixture.fluid)
        cracks.plot(held, velocity_m_s, color=INK, lw=1)
        cracks.text(held[-1], velocity_m_s[-1], f" {ratio:g}", size=9, va="center")
    cracks.set(xlabel="porosity from density", ylabel="Vp (m/s)")
    figure.colorbar(coloured, ax=cracks, label="depth (m)").ax.invert_yaxis()
    return figure
