"""`porewave demo`: the main job from end to end, with no hardware and no data."""

from typing import Annotated

import typer

from porewave._cli.console import OutFolder, note, say

app = typer.Typer()


@app.command()
def demo(
    out: OutFolder,
    seed: Annotated[
        int | None, typer.Option(min=0, help="Survey another random site than the usual one.")
    ] = None,
) -> None:
    """Survey a simulated site with a simulated tool, and map it beside the truth.

    Example: porewave demo -o out/demo
    """
    from porewave_hil._demo import SEED, run_demo

    summary = run_demo(out, SEED if seed is None else seed)
    note(summary["notes"])
    say(summary["verdict"])
    say(
        f"The firmware ran on {summary['firmware_runtime']}. "
        f"log10 K is within {summary['truth_rms_log10_k']:.2f} RMS of the simulated truth."
    )
    say(f"Open {out / 'report.html'}")
