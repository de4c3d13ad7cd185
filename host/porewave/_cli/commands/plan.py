"""`porewave plan`: write and check survey plans."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from porewave._cli.console import AsJson, note, say

app = typer.Typer()
group = typer.Typer(no_args_is_help=True, help="Write and check survey plans.")
app.add_typer(group, name="plan")

PlanFile = Annotated[Path, typer.Argument(metavar="PLAN", help="The plan's TOML file.")]


@group.command()
def new(
    path: PlanFile = Path("plan.toml"),
    distance: Annotated[
        float, typer.Option(help="Between the holes, in metres, from 0.5 to 2000.")
    ] = 70.0,
    velocity: Annotated[
        float, typer.Option(help="Of the rock, roughly, in m/s, from 300 to 7000.")
    ] = 5000.0,
) -> None:
    """Write a plan to edit, scaled to the site.

    Example: porewave plan new plan.toml --distance 30
    """
    from porewave._base.errors import InputError
    from porewave._base.outputs import output_file
    from porewave._planning.template import template

    if not (0.5 <= distance <= 2000 and 300 <= velocity <= 7000):
        raise InputError("--distance must be from 0.5 to 2000 m, and --velocity 300 to 7000 m/s.")
    if path.is_file():
        raise InputError(f"{path} exists already. Choose another name, or remove it.")
    with output_file(path) as stage:
        stage.write_text(template(distance, velocity), encoding="utf-8")
    say(f"Wrote {path}. Edit it, then run: porewave plan check {path}")


@group.command()
def check(
    path: PlanFile,
    board: Annotated[
        Literal["pico", "pico-w", "twin"], typer.Option(help="The tool's controller.")
    ] = "pico",
    card_gb: Annotated[
        float | None, typer.Option(min=0.001, max=2000, help="Size of its SD card, if it has one.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Predict what a plan takes, and refuse one that cannot work.

    Example: porewave plan check plan.toml --card-gb 8
    """
    from dataclasses import asdict, replace

    from porewave._base.errors import InputError
    from porewave._base.outputs import json_text
    from porewave._planning.forecast import BOARDS, forecast
    from porewave._planning.reader import read_plan
    from porewave_shared.coil import REFERENCE

    plan, hardware = read_plan(path), BOARDS[board]
    if card_gb and card_gb > 0:
        hardware = replace(hardware, store_bytes=int(card_gb * 0.9e9))
    try:
        result = forecast(plan, hardware, REFERENCE)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    note(result.notes)
    if as_json:
        say(json_text(asdict(result)).rstrip())
        return
    say(f"stations  {result.stations}, giving {result.traces} traces in {result.records} records")
    say(f"firing    {result.firing_s:.0f} s")
    say(f"memory    {result.memory_bytes / 1e3:.1f} of {hardware.arena_bytes / 1e3:.1f} kB")
    say(f"storage   {result.storage_bytes / 1e6:.3g} of {hardware.store_bytes / 1e6:.4g} MB")
    say(f"window    holds first arrivals down to {result.slowest_m_s:.0f} m/s")
