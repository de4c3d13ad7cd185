"""The options that `tomo` and `map` share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from porewave._cli.console import Holes, Seed
from porewave._cli.options import Cell, quantity


@dataclass(frozen=True, kw_only=True)
class Settings:
    holes: Holes = None
    cell: Cell = None
    min_velocity: Annotated[float | None, quantity("m/s", "Lower bound on velocity.")] = None
    max_velocity: Annotated[float | None, quantity("m/s", "Upper bound on velocity.")] = None
    layers: Annotated[
        Path | None,
        typer.Option(help="Table of layers: top_z_m, with anisotropy (Vh/Vv) or rock_type."),
    ] = None
    estimate_anisotropy: Annotated[
        bool, typer.Option("--estimate-anisotropy", help="Solve for each layer's Vh/Vv.")
    ] = False
    sonic: Annotated[
        Path | None, typer.Option(help="Take Vh/Vv from this table of depth_m and vp_m_s.")
    ] = None
    sonic_hole: Annotated[str | None, typer.Option(help="The hole along which its depths run.")] = (
        None
    )
    station_corrections: Annotated[
        bool,
        typer.Option(
            "--station-corrections", help="Always solve for a time shift at each station."
        ),
    ] = False
    seed: Seed = 0

    @property
    def tables(self) -> list[Path | None]:
        return [self.holes, self.layers, self.sonic]
