"""The one type of every image: an xarray Dataset over `z_m` and `x_m`, and its files."""

from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy
import xarray as xr
from numpy.typing import ArrayLike
from scipy.spatial import KDTree, QhullError

from porewave._base.arrays import Floats
from porewave._base.errors import InputError
from porewave._base.grid import Grid
from porewave._base.outputs import write_csv
from porewave._base.panel import Panel
from porewave._base.tables import Column, read_table
from porewave_shared import __version__

SECTION_VERSION = 1
MOST_POINTS = 4_000_000
DIMENSIONS = ("z_m", "x_m")
SITE = ("east_m", "north_m", "vertical_depth_m")


def make_section(x_m: ArrayLike, z_m: ArrayLike, **fields: ArrayLike) -> xr.Dataset:
    """A section from ascending coordinates, and fields shaped (depth, x) or flattened.

    A true-or-false field named `covered` says where the data constrain the image.
    """
    empty = xr.Dataset(
        coords={
            "x_m": ("x_m", np.asarray(x_m, float), {"units": "m"}),
            "z_m": ("z_m", np.asarray(z_m, float), {"units": "m", "positive": "down"}),
        },
        attrs={"format_version": SECTION_VERSION, "porewave_version": __version__},
    )
    return with_fields(empty, **fields)


def with_fields(section: xr.Dataset, **fields: ArrayLike) -> xr.Dataset:
    """The section with more fields, given as to `make_section`."""
    shape = section.z_m.size, section.x_m.size
    return section.assign({name: (DIMENSIONS, np.reshape(v, shape)) for name, v in fields.items()})


def values_at(section: xr.Dataset, name: str, points_m: Floats) -> Floats:
    """A field interpolated at x and z, shaped (n, 2). Edge values hold outside the section."""
    return (
        Grid(section.x_m.values, section.z_m.values).sampler(points_m)
        @ section[name].values.ravel()
    )


def in_panel(section: xr.Dataset, panel: Panel) -> xr.Dataset:
    """Record where the section's plane lies, with each point's site coordinates if they differ."""
    section = section.assign_attrs({f"panel_{key}": list(v) for key, v in asdict(panel).items()})
    if panel.x_axis == Panel().x_axis and not panel.tilt_deg:
        return section
    site_m = panel.locate(section_table(section)[["x_m", "z_m"]])
    return with_fields(section, **dict(zip(SITE, site_m.T, strict=True)))


def panel_of(section: xr.Dataset, sensors_m: Floats | None = None) -> Panel:
    """The section's plane, as far as it tells; else the one through `sensors_m`, shaped (n, 3)."""
    if "panel_origin_m" in section.attrs:
        return Panel(*(tuple(section.attrs[f"panel_{key}"]) for key in asdict(Panel())))
    if all(name in section for name in SITE):
        table = section_table(section).assign(one=1.0)
        axes = np.linalg.lstsq(table[["one", "x_m", "z_m"]], table[list(SITE)])[0]
        return Panel(*map(tuple, axes))
    return Panel() if sensors_m is None else Panel.fit(np.unique(sensors_m, axis=0))


def section_table(section: xr.Dataset) -> pd.DataFrame:
    """One row a point, with flags as 0 and 1. Fields with further dimensions are left out."""
    names = [name for name, field in section.data_vars.items() if field.dims == DIMENSIONS]
    x_m, z_m = np.meshgrid(section.x_m, section.z_m)
    fields = {"x_m": x_m, "z_m": z_m} | {name: section[name].values for name in names}
    table = pd.DataFrame({name: values.ravel() for name, values in fields.items()})
    return table.astype(dict.fromkeys(table.select_dtypes("bool"), int))


def write_section(folder: Path, section: xr.Dataset) -> None:
    """Write `section.csv` and `section.nc`."""
    write_csv(folder / "section.csv", section_table(section))
    section.to_netcdf(folder / "section.nc", engine="scipy")


def section_file(path: Path, out: Path | None = None) -> Path:
    """The path itself, or the section inside it if it is a folder of results.

    New results that go to the folder `out` must not replace those.
    """
    path = path / "section.nc" if path.is_dir() else path
    if out and out.resolve() == path.resolve().parent and (out / "report.html").exists():
        raise InputError(
            f"{out} holds the input, whose results would be lost. Choose another folder."
        )
    return path


def read_section(path: Path | str, columns: Iterable[Column] = ()) -> xr.Dataset:
    """Read a results folder or NetCDF file whole, or the given columns of a table of points.

    Points that do not form a grid are interpolated linearly onto one.
    """
    columns = list(columns)
    path = section_file(Path(path))
    with path.open("rb") as file:
        is_netcdf = file.read(4) in (b"CDF\x01", b"CDF\x02")
    if not is_netcdf:
        coordinates = [Column("x_m", "m"), Column("z_m", "m", aliases=("depth",))]
        site = [Column(name, "m", required=False) for name in SITE]
        return _gridded(path, read_table(path, [*coordinates, *columns, *site]))
    try:
        section = xr.load_dataset(path, engine="scipy")
    except (ValueError, TypeError, IndexError) as error:
        raise InputError(f"{path} is cut short or damaged. Use section.csv instead.") from error
    if section.attrs.get("format_version", 0) > SECTION_VERSION:
        raise InputError(f"{path} was written by a newer Porewave. Upgrade to read it.")
    for name in [*DIMENSIONS, *(column.name for column in columns if column.required)]:
        if name not in section.variables:
            raise InputError(f"{path} has no {name}. It holds: {', '.join(map(str, section))}.")
    return section


def _gridded(path: Path, table: pd.DataFrame) -> xr.Dataset:
    table = table.drop_duplicates()
    twice = table[table.duplicated(["x_m", "z_m"])]
    if len(twice):
        raise InputError(
            f"{path}, line {twice.index[0]}: the point x = {twice.x_m.iloc[0]:g} m, "
            f"z = {twice.z_m.iloc[0]:g} m has two different values. Keep one, or for a sharp "
            "boundary move it a little."
        )
    x_m, z_m = np.unique(table.x_m), np.unique(table.z_m)
    if min(len(x_m), len(z_m)) < 2:
        raise InputError(f"{path}: a section needs at least two values each of x_m and z_m.")
    table = table.sort_values(["z_m", "x_m"])
    fields: dict[str, Any] = {
        name: table[name].to_numpy() for name in table if name not in DIMENSIONS
    }
    if len(x_m) * len(z_m) == len(table):
        return make_section(x_m, z_m, **fields)

    points = table[["x_m", "z_m"]].to_numpy()
    if len(x_m) * len(z_m) > min(10 * len(table), MOST_POINTS):
        step_m = np.sqrt(np.ptp(x_m) * np.ptp(z_m) / min(16 * len(table), MOST_POINTS))
        x_m, z_m = (np.linspace(a[0], a[-1], int(np.ptp(a) / step_m) + 2) for a in (x_m, z_m))
    nodes: Floats = np.stack(np.meshgrid(x_m, z_m), axis=-1).reshape(-1, 2)
    nearest = KDTree(points).query(nodes)[1]
    try:
        inside = {
            name: scipy.interpolate.griddata(points, values, nodes)
            for name, values in fields.items()
        }
    except QhullError as error:
        raise InputError(f"{path}: the points lie on one line, so they make no section.") from error
    filled = {n: np.where(np.isnan(v), fields[n][nearest], v) for n, v in inside.items()}
    return make_section(x_m, z_m, **filled)
