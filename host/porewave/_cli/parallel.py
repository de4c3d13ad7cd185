"""The options of every command that can share out its work, or resume it."""

from typing import Annotated

import typer

Workers = Annotated[int, typer.Option(help="Processes to run on this machine.")]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address instead."),
]
Restart = Annotated[
    bool, typer.Option("--restart", help="Start afresh, even if an interrupted run could resume.")
]
