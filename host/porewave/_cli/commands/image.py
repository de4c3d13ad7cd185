"""`tomo`, `map` and `forward`: between picks and sections."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from porewave._cli.console import Holes, OutFile, OutFolder, Seed, note, progress_bar, say

app = typer.Typer()

Picks = Annotated[Path, typer.Argument(metavar="PICKS", help="Table of picks.")]
Cell = Annotated[
    float | None, typer.Option(help="Cell size in m. By default it suits the stations.")
]
Slowest = Annotated[float | None, typer.Option(help="Lower bound on velocity, in m/s.")]
Fastest = Annotated[float | None, typer.Option(help="Upper bound on velocity, in m/s.")]
Layers = Annotated[
    Path | None,
    typer.Option(help="Table of layers: top_z_m, with anisotropy (Vh/Vv) or rock_type."),
]
Estimate = Annotated[
    bool, typer.Option("--estimate-anisotropy", help="Solve for each layer's Vh/Vv.")
]
Sonic = Annotated[
    Path | None, typer.Option(help="Take Vh/Vv from this table of depth_m and vp_m_s.")
]
SonicHole = Annotated[str | None, typer.Option(help="The hole along which its depths run.")]
Stations = Annotated[
    bool, typer.Option("--station-corrections", help="Solve for a time shift at each station.")
]


@app.command()
def tomo(
    picks: Picks,
    out: OutFolder,
    holes: Holes = None,
    frequency: Annotated[
        float | None, typer.Option(help="Which frequency to image, in Hz.")
    ] = None,
    cell: Cell = None,
    min_velocity: Slowest = None,
    max_velocity: Fastest = None,
    layers: Layers = None,
    estimate_anisotropy: Estimate = False,
    sonic: Sonic = None,
    sonic_hole: SonicHole = None,
    station_corrections: Stations = False,
    delay: Annotated[bool, typer.Option("--delay", help="Solve for a shift of time zero.")] = False,
    seed: Seed = 0,
) -> None:
    """Image velocity from travel times.

    Example: porewave tomo picks.csv -o out/velocity
    """
    from porewave._base.outputs import output_folder
    from porewave._cli.mapping import Settings, tomo_job

    settings = Settings(
        holes=holes,
        layers=layers,
        sonic=sonic,
        sonic_hole=sonic_hole,
        cell_m=cell,
        lowest_m_s=min_velocity,
        highest_m_s=max_velocity,
        estimate_anisotropy=estimate_anisotropy,
        station_corrections=station_corrections,
        seed=seed,
    )
    job = tomo_job(picks, settings, frequency_hz=frequency, delay=delay)
    with output_folder(out) as stage, progress_bar("Imaging") as progress:
        summary = job.run(stage, progress)
    say("{picks} picks fitted to {rms_s:.3g} s RMS, chi2 {chi2:.3g}.".format_map(summary))
    note(summary["notes"])
    say(f"Report: {out / 'report.html'}")


@app.command("map")
def map_(
    picks: Picks,
    tests: Annotated[Path, typer.Option(help="Table of hydraulic tests.")],
    out: OutFolder,
    holes: Holes = None,
    log: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE@HOLE",
            help="K from `porewave logs`, as weaker data; HOLE is a name or an x in m.",
        ),
    ] = None,
    test_error: Annotated[
        float, typer.Option(help="Error in decades of tests with no log10_k_sd.")
    ] = 0.15,
    method: Annotated[
        Literal["joint", "thesis"],
        typer.Option(help="Invert delays on shared rays, or subtract SIRT images."),
    ] = "joint",
    cell: Cell = None,
    min_velocity: Slowest = None,
    max_velocity: Fastest = None,
    layers: Layers = None,
    estimate_anisotropy: Estimate = False,
    sonic: Sonic = None,
    sonic_hole: SonicHole = None,
    station_corrections: Stations = False,
    seed: Seed = 0,
) -> None:
    """Map hydraulic conductivity from picks at two or more frequencies.

    Example: porewave map picks.csv --tests packer.csv -o out/map
    """
    from porewave._base.outputs import output_folder
    from porewave._cli.mapping import Settings, map_job

    settings = Settings(
        holes=holes,
        layers=layers,
        sonic=sonic,
        sonic_hole=sonic_hole,
        cell_m=cell,
        lowest_m_s=min_velocity,
        highest_m_s=max_velocity,
        estimate_anisotropy=estimate_anisotropy,
        station_corrections=station_corrections,
        seed=seed,
    )
    job = map_job(picks, tests, settings, method=method, test_error=test_error, logs=log or ())
    with output_folder(out) as stage, progress_bar("Mapping") as progress:
        summary = job.run(stage, progress)
    say(summary["verdict"])
    note(summary["notes"])
    say(f"Report: {out / 'report.html'}")


@app.command()
def forward(
    section: Annotated[
        Path,
        typer.Argument(
            metavar="SECTION", help="Table of x_m, z_m and velocity_m_s, or a section.nc."
        ),
    ],
    rays: Annotated[Path, typer.Argument(metavar="RAYS", help="Table of sources and receivers.")],
    out: OutFile,
    holes: Holes = None,
) -> None:
    """Compute first-arrival times through a section.

    Example: porewave forward out/velocity/section.csv picks.csv -o times.csv
    """
    from porewave._base.outputs import output_file, write_csv
    from porewave._base.picks import read_rays
    from porewave._base.sections import read_section
    from porewave._base.tables import Column
    from porewave._tomography.forward import travel_times

    velocity = Column("velocity_m_s", "m/s", ("v", "vp"), positive=True)
    model = read_section(
        section, [velocity, Column("anisotropy", "1", required=False, positive=True)]
    )
    table = read_rays(rays, holes)
    with output_file(out, [section, rays, holes]) as stage, progress_bar("Tracing"):
        table["time_s"] = travel_times(model, table)
        sideways = ["source_y_m", "receiver_y_m"]
        write_csv(stage, table if table[sideways].any(axis=None) else table.drop(columns=sideways))
    note(table.attrs["notes"])
    say(f"{len(table)} times written to {out}")
