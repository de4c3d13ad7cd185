"""The resistivity of the ground, as users describe it: by rectangles, or as a section."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from porewave._base.arrays import Floats
from porewave._base.earth2d.mesh import Mesh
from porewave._base.errors import InputError
from porewave._base.sections import read_section, values_at, with_fields
from porewave._base.tables import Column, read_table, refuse_rows

MOST_RECTANGLES = 2000
RESISTIVITY = Column("resistivity_ohm_m", "ohm m", ("rho", "res"), positive=True)
_SIDES = {"left_m": -np.inf, "right_m": np.inf, "top_m": -np.inf, "bottom_m": np.inf}


@dataclass(frozen=True)
class Rectangle:
    """Ground of one resistivity. `vertical_ohm_m` differs from it in layered sediment."""

    ohm_m: float
    left_m: float = -np.inf
    right_m: float = np.inf
    top_m: float = -np.inf
    bottom_m: float = np.inf
    vertical_ohm_m: float | None = None


@dataclass(frozen=True, eq=False)
class Earth:
    """`rectangles`, each laid over those before it and over the `section`, if there is one."""

    rectangles: Sequence[Rectangle] = ()
    section: xr.Dataset | None = None

    @property
    def x_lines_m(self) -> Floats:
        return _finite([(each.left_m, each.right_m) for each in self.rectangles])

    @property
    def z_lines_m(self) -> Floats:
        return _finite([(each.top_m, each.bottom_m) for each in self.rectangles])

    @property
    def range_ohm_m(self) -> tuple[float, float]:
        values = [each.ohm_m for each in self.rectangles]
        if self.section is not None:
            values += list(self.section[RESISTIVITY.name].quantile([0, 1]).values)
        return min(values), max(values)

    def at(self, points_m: Floats, *, vertical: bool = False) -> Floats:
        """The resistivity at x and z, shaped (..., 2)."""
        x_m, z_m = np.moveaxis(points_m, -1, 0)
        ohm_m = np.full(x_m.shape, np.nan)
        if self.section is not None:
            logs = np.log(self.section[[RESISTIVITY.name]])
            flat = values_at(logs, RESISTIVITY.name, points_m.reshape(-1, 2))  # type: ignore[arg-type]
            ohm_m = np.exp(flat).reshape(x_m.shape)
        for each in self.rectangles:
            inside = (each.left_m <= x_m) & (x_m < each.right_m)
            inside &= (each.top_m <= z_m) & (z_m < each.bottom_m)
            ohm_m[inside] = (vertical and each.vertical_ohm_m) or each.ohm_m
        if np.isnan(ohm_m).any():
            x, z = points_m[np.isnan(ohm_m)][0]
            raise InputError(
                f"the model has no resistivity at x = {x:.0f} m, z = {z:.0f} m. Begin it with a "
                "row for the background, whose sides are left blank."
            )
        return ohm_m

    def on(self, mesh: Mesh, *, vertical: bool = False) -> Floats:
        """Every cell's resistivity, with air and sea."""
        return mesh.filled(self.at(mesh.centres_m[mesh.ground_row :], vertical=vertical))


def read_earth(path: Path) -> Earth:
    """Read a section, or a table of rectangles in which a blank side is at infinity."""
    if not path.is_dir() and path.suffix.lower() != ".nc":
        columns = [
            Column(RESISTIVITY.name, "ohm m", RESISTIVITY.aliases, gaps=True, positive=True),
            Column("vertical_ohm_m", "ohm m", required=False, gaps=True, positive=True),
            *(Column(name, "m", required=False, gaps=True) for name in (*_SIDES, "x_m")),
        ]
        table = read_table(path, columns)
        if "x_m" not in table:
            if len(table) > MOST_RECTANGLES:
                raise InputError(
                    f"{path} has over {MOST_RECTANGLES} rectangles. Give it as a section instead."
                )
            table = table.reindex(columns=[RESISTIVITY.name, *_SIDES, "vertical_ohm_m"])
            table = table.fillna(_SIDES | {"vertical_ohm_m": table[RESISTIVITY.name]})
            refuse_rows(path, table, table[RESISTIVITY.name].isna(), "give a resistivity.")
            empty = (table.left_m >= table.right_m) | (table.top_m >= table.bottom_m)
            rule = "left_m must be less than right_m, and top_m less than bottom_m: z is depth."
            refuse_rows(path, table, empty, rule)
            return Earth([Rectangle(*row) for row in table.itertuples(index=False)])
    section = read_section(path, [Column(RESISTIVITY.name, "ohm m", gaps=True, positive=True)])
    ohm_m = (
        pd.DataFrame(section[RESISTIVITY.name].values).bfill().ffill().ffill(axis=1).bfill(axis=1)
    )
    return Earth(section=with_fields(section, resistivity_ohm_m=ohm_m.to_numpy()))


def _finite(values: list[tuple[float, float]]) -> Floats:
    lines = np.unique(np.array(values, float))
    return lines[np.isfinite(lines)]
