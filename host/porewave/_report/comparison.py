"""The report of a map against a later borehole."""

import xarray as xr

from porewave._permeability.comparison import Comparison
from porewave._report.page import Report
from porewave._report.permeability import K_COLOURS, K_LABEL, draw_intervals
from porewave._report.sections import Picture, draw_section
from porewave._report.style import BLUE, ORANGE, new_figure

_COLUMNS = {
    "name": "Test",
    "top_z_m": "From (m)",
    "bottom_z_m": "To (m)",
    "log10_k": "Measured log₁₀ K",
    "mapped_log10_k": "In the map",
    "sd": "± sd",
    "within_90_band": "Within 90% band",
}


def comparison_report(section: xr.Dataset, result: Comparison, verdict: str) -> Report:
    report, tests = Report("The map against later tests"), result.tests
    report.verdict(verdict, "good" if result.within_90_band >= 0.7 else "warning")
    report.notes(result.notes)
    figure, (image, profile) = new_figure(1, 2, height_in=5.5)
    draw_section(image, section, Picture("log10_k", K_LABEL, K_COLOURS))
    draw_intervals(image, tests, coloured=True)
    middle_m = (tests.top_z_m + tests.bottom_z_m) / 2
    profile.errorbar(
        tests.mapped_log10_k,
        middle_m,
        xerr=1.645 * tests.sd,
        fmt="o",
        color=BLUE,
        label="map, 90% band",
    )
    profile.vlines(tests.log10_k, tests.top_z_m, tests.bottom_z_m, ORANGE, lw=3, label="measured")
    profile.plot(tests.log10_k, middle_m, "s", color=ORANGE, ms=3)
    profile.set(ylim=image.get_ylim(), xlabel=K_LABEL)
    profile.legend()
    report.figure(figure, "Bars are the later tests, coloured by their measured K.")
    report.table(tests[list(_COLUMNS)].round(2).rename(columns=_COLUMNS))
    return report
