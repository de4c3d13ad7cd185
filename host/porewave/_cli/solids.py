"""The options that describe a rock's grains."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from porewave._cli.options import quantity

if TYPE_CHECKING:
    from porewave._rock_physics.materials import Mineral


def modulus_option(help: str) -> Any:
    return quantity("Pa", help, least=1e5, most=1e12)


def density_option(help: str) -> Any:
    return quantity("kg/m3", help, least=500, most=8000)


Matrix = Annotated[
    Literal["sandstone", "limestone", "dolomite", "granite"],
    typer.Option(help="The grains, whose properties the --grain options override."),
]
GrainBulk = Annotated[float | None, modulus_option("Bulk modulus of the grains.")]
GrainShear = Annotated[float | None, modulus_option("Shear modulus of the grains.")]
GrainDensity = Annotated[float | None, density_option("Density of the grains.")]


def solid(
    matrix: str,
    bulk_pa: float | None,
    shear_pa: float | None,
    density_kg_m3: float | None,
    neutron: float | None = None,
) -> "Mineral":
    """A named matrix, with whichever of its properties are given."""
    given = {name: value for name, value in locals().items() if value is not None}
    from porewave._rock_physics.materials import MINERALS

    return replace(MINERALS[given.pop("matrix")], **given)
